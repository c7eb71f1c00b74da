/* uthash, and what it lacks. */
#ifndef LIB_HASH_H
#define LIB_HASH_H

#include <stdlib.h>
#include <uthash.h>

/* Empties a table whose handles are called `hh`, and frees each entry. */
#define HASH_FREE_ALL(head)                                                                        \
    do {                                                                                           \
        __typeof__(head) doomed_ = (head);                                                         \
        HASH_CLEAR(hh, head);                                                                      \
        while (doomed_) {                                                                          \
            void *next_ = doomed_->hh.next;                                                        \
            free(doomed_);                                                                         \
            doomed_ = next_;                                                                       \
        }                                                                                          \
    } while (0)

#endif
