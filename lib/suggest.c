#include "lib/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

enum {
    COMPARED_MAX = 80, /* characters of a name */
};

/* Edits from one to the other, whatever the case. Swapping two neighbours is one edit. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t rows = strnlen(a, COMPARED_MAX), columns = strnlen(b, COMPARED_MAX);
    unsigned char cost[COMPARED_MAX + 1][COMPARED_MAX + 1] = {{0}};
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            bool differs = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            int best = MIN(MIN(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + differs);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[rows][columns];
}

void suggestion_offer(struct suggestion *suggestion, const char *name)
{
    size_t distance = edit_distance(suggestion->typed, name);
    if (strlen(suggestion->typed) > 2 && strcasestr(name, suggestion->typed))
        distance = MIN(distance, 2);
    if (!suggestion->nearest || distance < suggestion->distance) {
        suggestion->nearest = name;
        suggestion->distance = distance;
    }
    size_t used = strlen(suggestion->choices);
    snprintf(suggestion->choices + used, sizeof suggestion->choices - used, "%s%s",
             suggestion->offered++ ? ", " : "", name);
}

const char *suggestion_text(struct suggestion *suggestion)
{
    if (!suggestion->nearest)
        return "";
    bool is_near = suggestion->distance <= 1 + strlen(suggestion->typed) / 3;
    bool are_few = strlen(suggestion->choices) + 1 < sizeof suggestion->choices;
    if (is_near)
        snprintf(suggestion->text, sizeof suggestion->text, "; did you mean \"%s\"?",
                 suggestion->nearest);
    else if (are_few)
        snprintf(suggestion->text, sizeof suggestion->text, "; choose from: %s",
                 suggestion->choices);
    else
        snprintf(suggestion->text, sizeof suggestion->text, "; the nearest is \"%s\"",
                 suggestion->nearest);
    return suggestion->text;
}
