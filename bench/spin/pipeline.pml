/* The pipeline of algorithms.cpp. A link is a channel, so nobody sleeps and is woken. */
chan links[STAGES] = [2] of { byte };

active [STAGES + 1] proctype stage() {
  byte item, number;
end_when_done:
  do
  :: atomic {
       item < ITEMS && (_pid == 0 || len(links[_pid - 1]) > 0);
       if
       :: _pid == 0 -> number = item
       :: else -> links[_pid - 1] ? number; number++
       fi;
       assert(number == item + _pid)
     }
     atomic {
       if
       :: _pid < STAGES && len(links[_pid]) < 2 -> links[_pid] ! number
       :: _pid == STAGES
       fi;
       number = 0; item++
     }
  od
}
