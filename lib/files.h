/* Small jobs on files and folders. */
#ifndef LIB_FILES_H
#define LIB_FILES_H

/* Removes a folder with all that is in it, as far as it can. Symbolic links are not followed. */
void remove_tree(const char *path);

#endif
