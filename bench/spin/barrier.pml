/* The barrier of algorithms.cpp. A thread sleeps exactly while it is a round ahead of the turn. */
byte arrived, turn;

active [THREADS] proctype thread() {
  byte round;
end_when_done:
  do
  :: d_step {
       round < ROUNDS && round <= turn;
       assert(turn == round);
       round++;
       arrived = (arrived + 1) % THREADS;
       turn = (arrived == 0 -> turn + 1 : turn)
     }
  od
}
