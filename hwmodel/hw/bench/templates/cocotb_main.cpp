// The main loop of the cocotb bench. Its test waits on timers alone, so the design runs from one
// timer to the next with none of the VPI calls that cocotb's own loop makes in every time step.
// The clock comes from here, since a delay in HDL takes longer than a cycle of most designs.
#include <algorithm>

#include "Vtop.h"
#include "verilated.h"
#include "verilated_vpi.h"

extern "C" void vlog_startup_routines_bootstrap(void);

int main(int argc, char** argv) {
  VerilatedContext& context = *Verilated::threadContextp();
  context.commandArgs(argc, argv);
  context.fatalOnVpiError(false);
  Vtop top{&context, ""};

  vlog_startup_routines_bootstrap();
  Verilated::addExitCb([](void*) { VerilatedVpi::callCbs(cbEndOfSimulation); }, nullptr);
  VerilatedVpi::callCbs(cbStartOfSimulation);
  uint64_t half_period = 5;  // in ns, and then in the finest unit of the design
  for (int power = context.timeprecision(); power < -9; power++) half_period *= 10;
  uint64_t edge = half_period;
  top.clk_i = 0;
  top.eval();
  while (!context.gotFinish()) {
    VerilatedVpi::callCbs(cbReadWriteSynch);
    VerilatedVpi::callCbs(cbReadOnlySynch);
    const uint64_t timer = VerilatedVpi::cbNextDeadline();
    if (timer == UINT64_MAX) break;
    while (!context.gotFinish()) {
      const uint64_t next = top.eventsPending() ? std::min(top.nextTimeSlot(), edge) : edge;
      if (next > timer) break;
      context.time(next);
      if (next == edge) {
        top.clk_i = !top.clk_i;
        edge += half_period;
      }
      top.eval();
    }
    if (context.gotFinish()) break;
    context.time(timer);
    VerilatedVpi::callTimedCbs();
  }
  top.final();
  VerilatedVpi::callCbs(cbEndOfSimulation);
  return context.errorCount() > 0;
}
