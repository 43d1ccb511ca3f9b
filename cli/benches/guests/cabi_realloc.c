// The adapter from WASI preview1 to 0.2 asks the program for its memory through this export.
// Without it the adapter grows the memory itself, and Debian's malloc then takes the same pages.
#include <stdlib.h>

__attribute__((export_name("cabi_realloc")))
void *cabi_realloc(void *old, size_t old_size, size_t alignment, size_t new_size) {
    // malloc aligns every block well enough for the canonical ABI.
    return realloc(old, new_size ? new_size : 1);
}
