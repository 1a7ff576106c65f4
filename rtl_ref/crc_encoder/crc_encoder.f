crc_encoder.sv
