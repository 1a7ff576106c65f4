"""The built-in plugins. They use only the public interface of hwmodel."""
