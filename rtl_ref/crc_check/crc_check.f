crc_check.sv
