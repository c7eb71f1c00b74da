/*
 * This user's running labs: a directory that only the user can enter, with NAME.sock, the control
 * socket, and NAME.json, the row of `ls`. A lab is running exactly while its socket has a
 * listener, so what a killed supervisor left is removed by whoever next comes across it.
 */
#ifndef EMU_SUPERVISOR_REGISTRY_H
#define EMU_SUPERVISOR_REGISTRY_H

#include "lib/failure.h"
#include "lib/vocabulary.h"

#include <jansson.h>
#include <limits.h>

#define REGISTRY_VARIABLE "ASONLAB_RUNTIME_DIR"

struct registry {
    int fd; /* the directory, locked until every copy of this descriptor is closed */
    char path[PATH_MAX];
};

bool registry_open(struct registry *registry, struct failure *failure);
void registry_close(struct registry *registry);

/*
 * Takes `wanted`, or if that is NULL a free name made from `fallback`. Returns a bound socket,
 * which must be listening before the registry is unlocked; or -1.
 */
int registry_claim(struct registry *registry, const char *wanted, const char *fallback,
                   char name[NAME_LENGTH_MAX + 1], struct failure *failure);

/* Stores the lab's row of `ls`, and takes its reference. */
bool registry_describe(struct registry *registry, const char *name, json_t *row,
                       struct failure *failure);

/* A connection to that lab's supervisor, or -1 with errno set: ENOENT if it is not running. */
int registry_connect(struct registry *registry, const char *name);

/* That lab's row, or NULL. */
json_t *registry_read_row(struct registry *registry, const char *name);

/* The rows of the running labs, by name. */
json_t *registry_list(struct registry *registry);

/* For the lab's own supervisor, while it still listens. `directory` need not be locked. */
void registry_remove(int directory, const char *name);

#endif
