/* The buffer of algorithms.cpp. A critical section is one atomic step, and a condition is a bit for
   each sleeper. Threads 0 to PAIRS - 1 produce. PAIRS is 5 at most. */
byte stock;
unsigned sleeping : 10;

#define MAY_WAKE(who) :: (who) < first + PAIRS && (sleeping >> (who)) & 1 -> sleeping = sleeping ^ (1 << (who))

inline signal(first) {
  if
  MAY_WAKE(first)
  MAY_WAKE(first + 1)
  MAY_WAKE(first + 2)
  MAY_WAKE(first + 3)
  MAY_WAKE(first + 4)
  :: else
  fi
}

inline section(limit, change, others) {
  atomic {
    done < OPERATIONS && !((sleeping >> _pid) & 1);
    if
    :: stock == limit -> sleeping = sleeping | (1 << _pid)
    :: else -> stock = stock + change; done++; assert(stock <= CAPACITY); signal(others)
    fi
  }
}

active [PAIRS] proctype producer() {
  byte done;
end_when_done:
  do :: section(CAPACITY, 1, PAIRS) od
}

active [PAIRS] proctype consumer() {
  byte done;
end_when_done:
  do :: section(0, -1, 0) od
}
