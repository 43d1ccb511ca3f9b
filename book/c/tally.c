#include <stdatomic.h>

int counter;
atomic_int atomic_counter;

void bump(void) { counter++; }

void bump_atomically(void) { atomic_fetch_add(&atomic_counter, 1); }
