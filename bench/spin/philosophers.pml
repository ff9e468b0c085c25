/* The philosophers of algorithms.cpp. The second fork is taken and both are put down in one step. */
bit taken[SEATS];

#define LOWER (_pid + 1 < SEATS -> _pid : 0)
#define HIGHER (_pid + 1 < SEATS -> _pid + 1 : _pid)

active [SEATS] proctype philosopher() {
  byte meals;
end_when_done:
  do
  :: d_step { meals < MEALS && !taken[LOWER]; taken[LOWER] = 1 }
     d_step { !taken[HIGHER]; taken[LOWER] = 0; meals++ }
  od
}
