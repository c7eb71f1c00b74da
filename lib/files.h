/* Small jobs on files and folders. Those that return false leave the cause in errno. */
#ifndef LIB_FILES_H
#define LIB_FILES_H

#include "lib/cursor.h"

/* Goes on after a short write, and after a signal. */
bool write_all(int fd, struct cursor bytes);

/* Makes the file, or replaces what it holds. */
bool write_file(const char *path, struct cursor bytes);

#define NO_NUMBER UINT64_MAX

/* The number that follows `label` at the start of a line of the file, or NO_NUMBER. */
uint64_t read_number(const char *path, const char *label);

/* The folder of the running program, to be freed, or NULL. It may have been replaced since. */
char *program_folder(void);

/* Removes a folder with all that is in it, as far as it can. Symbolic links are not followed. */
void remove_tree(const char *path);

#endif
