#include "lib/files.h"

#include "lib/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

bool write_all(int fd, struct cursor bytes)
{
    while (bytes.left) {
        ssize_t size = write(fd, bytes.data, bytes.left);
        if (size >= 0)
            cursor_skip(&bytes, (size_t)size);
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool write_file(const char *path, struct cursor bytes)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, DEFFILEMODE);
    if (fd < 0)
        return false;
    bool written = write_all(fd, bytes);
    return close(fd) == 0 && written;
}

uint64_t read_number(const char *path, const char *label)
{
    uint64_t number = NO_NUMBER;
    FILE *file = fopen(path, "re");
    if (!file)
        return number;
    char line[256], *end;
    while (number == NO_NUMBER && fgets(line, sizeof line, file))
        if (strncmp(line, label, strlen(label)) == 0) {
            uint64_t value = strtoull(line + strlen(label), &end, 10);
            number = end == line + strlen(label) ? NO_NUMBER : value;
        }
    fclose(file);
    return number;
}

/* Not realpath(): once the program is rebuilt or upgraded, the link ends in " (deleted)". */
char *program_folder(void)
{
    char program[PATH_MAX] = "";
    if (readlink("/proc/self/exe", program, sizeof program - 1) < 0)
        return NULL;
    return xstrdup(dirname(program));
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    remove(path);
    return 0; /* whatever stays, the walk goes on */
}

void remove_tree(const char *path)
{
    nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}
