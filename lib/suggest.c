#include "lib/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

enum {
    COMPARED_MAX = 80, /* characters of a name */
    ABBREVIATION_MIN = 3,
};

struct part {
    const char *text;
    size_t length;
};

/* Edits from one to the other, whatever the case. Swapping two neighbours is one edit. */
static size_t edit_distance(struct part first, struct part second)
{
    const char *a = first.text, *b = second.text;
    size_t rows = first.length, columns = second.length;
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

static bool is_separator(char character)
{
    return character && strchr(" -_./", character);
}

/* Drops the whole words with which both begin or end, such as "expect " and "_ms". */
static void drop_shared_words(struct part *a, struct part *b)
{
    size_t start = 0, end = 0, shorter = MIN(a->length, b->length);
    for (size_t i = 0; i < shorter && a->text[i] == b->text[i]; i++)
        if (is_separator(a->text[i]))
            start = i + 1;
    for (size_t i = 1; start + i <= shorter && a->text[a->length - i] == b->text[b->length - i];
         i++)
        if (is_separator(a->text[a->length - i]))
            end = i;
    *a = (struct part){a->text + start, a->length - start - end};
    *b = (struct part){b->text + start, b->length - start - end};
}

static bool begins_a_word(struct part typed, struct part name)
{
    for (size_t i = 0; typed.length >= ABBREVIATION_MIN && i + typed.length <= name.length; i++)
        if ((i == 0 || is_separator(name.text[i - 1])) &&
            strncasecmp(name.text + i, typed.text, typed.length) == 0)
            return true;
    return false;
}

static struct part without_dashes(const char *text)
{
    text += strspn(text, "-");
    return (struct part){text, strnlen(text, COMPARED_MAX)};
}

/* The edits between them, or SIZE_MAX if one is no slip for the other. */
static size_t slip_distance(struct part typed, struct part name)
{
    size_t distance = edit_distance(typed, name);
    if (distance <= 1)
        return distance < MIN(typed.length, name.length) ? distance : SIZE_MAX;
    if (begins_a_word(typed, name))
        return 2;
    drop_shared_words(&typed, &name);
    if (begins_a_word(typed, name))
        return 2;
    if (begins_a_word(name, typed) && typed.length <= 2 * name.length) /* as "delete" for "del" */
        return distance;
    return distance <= MAX(typed.length, name.length) / 3 ? distance : SIZE_MAX;
}

void suggestion_offer(struct suggestion *suggestion, const char *name)
{
    size_t distance = slip_distance(without_dashes(suggestion->typed), without_dashes(name));
    if (suggestion->offered == 0 || distance < suggestion->distance) {
        suggestion->nearest = distance == SIZE_MAX ? NULL : name;
        suggestion->distance = distance;
    }
    size_t used = strlen(suggestion->choices);
    if (suggestion->listed == suggestion->offered++ &&
        used + strlen(", ") + strlen(name) < sizeof suggestion->choices)
        snprintf(suggestion->choices + used, sizeof suggestion->choices - used, "%s%s",
                 suggestion->listed++ ? ", " : "", name);
}

const char *suggestion_text(struct suggestion *suggestion)
{
    size_t unlisted = suggestion->offered - suggestion->listed;
    if (suggestion->nearest)
        snprintf(suggestion->text, sizeof suggestion->text, "; did you mean \"%s\"?",
                 suggestion->nearest);
    else if (suggestion->listed == 0)
        return "";
    else if (unlisted == 0)
        snprintf(suggestion->text, sizeof suggestion->text, "; choose from: %s",
                 suggestion->choices);
    else
        snprintf(suggestion->text, sizeof suggestion->text, "; choose from: %s, and %zu more",
                 suggestion->choices, unlisted);
    return suggestion->text;
}
