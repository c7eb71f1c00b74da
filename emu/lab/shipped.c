/* The labs that come with asonlab, found from the program's own path. */
#include "emu/lab/lab.h"

#include <dirent.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char schema_file[] = "lab.schema.json";
static const char extension[] = ".json";

static char *readable_or_null(char *path)
{
    if (access(path, R_OK) == 0)
        return path;
    free(path);
    return NULL;
}

static char *find_folder(void)
{
    /* Installed; built in build/; built in a folder under that. */
    static const char *const places[] = {"../share/asonlab/topologies", "../topologies",
                                         "../../topologies"};
    char *program = realpath("/proc/self/exe", NULL), *schema = NULL;
    const char *folder = program ? dirname(program) : NULL;
    for (size_t i = 0; folder && !schema && i < ARRAY_SIZE(places); i++)
        schema = readable_or_null(xasprintf("%s/%s/%s", folder, places[i], schema_file));
    free(program);
    char *found = schema ? realpath(dirname(schema), NULL) : NULL;
    free(schema);
    return found;
}

static int is_lab(const struct dirent *entry)
{
    const char *dot = strchr(entry->d_name, '.');
    return dot && dot != entry->d_name && strcmp(dot, extension) == 0;
}

json_t *lab_shipped_names(void)
{
    json_t *names = json_array();
    char *folder = find_folder();
    struct dirent **entries = NULL;
    int count = folder ? scandir(folder, &entries, is_lab, alphasort) : 0;
    for (int i = 0; i < count; i++) {
        const char *file = entries[i]->d_name;
        json_array_append_new(names, json_stringn(file, strlen(file) - strlen(extension)));
        free(entries[i]);
    }
    free(entries);
    free(folder);
    return names;
}

char *lab_shipped_path(const char *name)
{
    char *folder = strpbrk(name, "/.") ? NULL : find_folder();
    char *path = folder ? readable_or_null(xasprintf("%s/%s%s", folder, name, extension)) : NULL;
    free(folder);
    return path;
}
