../common/sdp_ram.sv
../turbo_decoder/qpp_rom.sv
../turbo_decoder/qpp_address.sv
../harq_combiner/circular_buffer_walk.sv
constituent_encoder.sv
turbo_encoder.sv
