../common/fixed_pkg.sv
../common/fixed_round.sv
../common/fixed_fit.sv
../common/const_multiplier.sv
../common/shift_terms.sv
../common/correction_table.sv
box_plus_unit.sv
box_plus.sv
