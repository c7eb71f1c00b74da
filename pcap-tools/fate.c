#include "pcap-tools/fate.h"

#include <stdio.h>
#include <stdlib.h>

/* Stored captures have these words, and asonlab_fate.lua reads them too. */
#define DROPPED "asonlab: dropped by link drop"
#define HELD "asonlab: held by link hold"
#define HELD_IN_PART HELD ", from TCP data byte "

const char *const fate_names[] = {"passed", "dropped", "held", NULL};

struct fate_comment fate_to_comment(struct frame_fate fate)
{
    struct fate_comment comment = {""};
    if (fate.spared)
        snprintf(comment.text, sizeof comment.text, HELD_IN_PART "%u", fate.spared);
    else if (fate.fate != FATE_PASSED)
        snprintf(comment.text, sizeof comment.text, fate.fate == FATE_HELD ? HELD : DROPPED);
    return comment;
}

struct frame_fate fate_from_comment(struct cursor comment)
{
    struct fate_comment copy = {""};
    if (comment.left < sizeof copy.text)
        cursor_copy(&comment, copy.text, comment.left);
    if (strncmp(copy.text, HELD_IN_PART, strlen(HELD_IN_PART)) == 0)
        return (struct frame_fate){FATE_HELD,
                                   (uint32_t)strtoul(copy.text + strlen(HELD_IN_PART), NULL, 10)};
    if (strcmp(copy.text, HELD) == 0)
        return (struct frame_fate){.fate = FATE_HELD};
    return (struct frame_fate){.fate =
                                   strcmp(copy.text, DROPPED) == 0 ? FATE_DROPPED : FATE_PASSED};
}
