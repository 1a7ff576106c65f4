# Verilator's own makefile, with its runtime headers compiled once for all designs: they take
# longer than most designs do. A compiler that cannot use $(HEADER).gch reads $(HEADER) instead.
include Vtop.mk

ifneq ($(HEADER),)
Vtop__ALL.o: private CPPFLAGS += -include $(HEADER)
Vtop__ALL.o: private OBJCACHE =
Vtop__ALL.o: | $(HEADER).gch

$(HEADER).gch:
	-$(CXX) $(OPT_FAST) $(CXXFLAGS) $(CPPFLAGS) -x c++-header $(HEADER) -o $@.$$$$ && mv $@.$$$$ $@
endif
