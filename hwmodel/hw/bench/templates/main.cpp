// The main loop of a bench whose clock comes from here, since a delay in HDL takes longer than a
// cycle of most designs. The test of the cocotb bench waits on timers alone, so the design runs from
// one timer to the next with none of the VPI calls that cocotb's own loop makes in every time step.
#include <algorithm>

#include "Vtop.h"
#include "verilated.h"

#ifdef BENCH_COCOTB
#include "verilated_vpi.h"

extern "C" void vlog_startup_routines_bootstrap(void);
#endif

int main(int argc, char** argv) {
  VerilatedContext& context = *Verilated::threadContextp();
  context.commandArgs(argc, argv);
  context.fatalOnVpiError(false);
  // With a pool of threads, however idle, the C library takes a lock for each character it reads.
  context.threads(1);
  Vtop top{&context, ""};

  uint64_t half_period = 5;  // in ns, and then in the finest unit of the design
  for (int power = context.timeprecision(); power < -9; power++) half_period *= 10;
  uint64_t edge = half_period;
  const auto run_until = [&](uint64_t end) {
    while (!context.gotFinish()) {
      const uint64_t next = top.eventsPending() ? std::min(top.nextTimeSlot(), edge) : edge;
      if (next > end) break;
      context.time(next);
      if (next == edge) {
        top.clk_i = !top.clk_i;
        edge += half_period;
      }
      top.eval();
    }
  };

  top.clk_i = 0;
#ifdef BENCH_COCOTB
  vlog_startup_routines_bootstrap();
  Verilated::addExitCb([](void*) { VerilatedVpi::callCbs(cbEndOfSimulation); }, nullptr);
  VerilatedVpi::callCbs(cbStartOfSimulation);
  top.eval();
  while (!context.gotFinish()) {
    VerilatedVpi::callCbs(cbReadWriteSynch);
    VerilatedVpi::callCbs(cbReadOnlySynch);
    const uint64_t timer = VerilatedVpi::cbNextDeadline();
    if (timer == UINT64_MAX) break;
    run_until(timer);
    if (context.gotFinish()) break;
    context.time(timer);
    VerilatedVpi::callTimedCbs();
  }
  top.final();
  VerilatedVpi::callCbs(cbEndOfSimulation);
#else
  top.eval();
  run_until(UINT64_MAX);
  top.final();
#endif
  return context.errorCount() > 0;
}
