#include "pcap-tools/trace/ladder.h"

#include <ctype.h>
#include <stdlib.h>

static size_t find_column(const struct ladder *ladder, const char *name)
{
    size_t column = 0;
    while (column < ladder->column_count && strcmp(ladder->columns[column], name) != 0)
        column++;
    return column;
}

static size_t column_for(struct ladder *ladder, const char *name)
{
    size_t column = find_column(ladder, name);
    if (column == ladder->column_count)
        ladder->columns[ladder->column_count++] = xstrdup(name);
    return column;
}

bool ladder_add(struct ladder *ladder, const struct trace_message *message)
{
    size_t needed = (find_column(ladder, message->source.name) == ladder->column_count) +
                    (find_column(ladder, message->destination.name) == ladder->column_count);
    if (ladder->rung_count == LADDER_RUNGS_MAX ||
        ladder->column_count + needed > LADDER_COLUMNS_MAX)
        return false;
    ladder->rungs =
        xgrow(ladder->rungs, ladder->rung_count, &ladder->rung_capacity, sizeof *ladder->rungs);
    struct rung *rung = &ladder->rungs[ladder->rung_count++];
    rung->from = column_for(ladder, message->source.name);
    rung->to = column_for(ladder, message->destination.name);
    rung->time = message->time;
    rung->protocol = message->dissection.protocol;
    rung->message = message->dissection.message;
    rung->fate = message->fate;
    const char *gist = buffer_text(message->dissection.summary);
    rung->summary = fate_mark(rung->fate)
                        ? xasprintf("[%s]%s%s", fate_mark(rung->fate), *gist ? " " : "", gist)
                        : xstrdup(gist);
    return true;
}

void ladder_free(struct ladder *ladder)
{
    for (size_t i = 0; i < ladder->column_count; i++)
        free(ladder->columns[i]);
    for (size_t i = 0; i < ladder->rung_count; i++)
        free(ladder->rungs[i].summary);
    free(ladder->rungs);
}

/* Mermaid gives meaning to much punctuation, and has #NN; for any character. */
static void put_mermaid_text(struct buffer *out, const char *text)
{
    for (; *text; text++) {
        if (isalnum((unsigned char)*text) || strchr(" .,-_/()", *text))
            buffer_put_u8(out, (uint8_t)*text);
        else
            buffer_printf(out, "#%u;", (unsigned char)*text);
    }
}

void ladder_print_mermaid(struct buffer *out, const struct ladder *ladder)
{
    static const char *const arrows[] = {
        [FATE_PASSED] = "->>", [FATE_DROPPED] = "--x", [FATE_HELD] = "-->>"};
    buffer_printf(out, "sequenceDiagram\n");
    for (size_t i = 0; i < ladder->column_count; i++) {
        buffer_printf(out, "    participant n%zu as ", i + 1);
        put_mermaid_text(out, ladder->columns[i]);
        buffer_put_u8(out, '\n');
    }
    for (const struct rung *rung = ladder->rungs; rung < ladder->rungs + ladder->rung_count;
         rung++) {
        buffer_printf(out, "    n%zu%sn%zu: ", rung->from + 1, arrows[rung->fate], rung->to + 1);
        put_mermaid_text(out, rung->message);
        buffer_printf(out, "%s", *rung->summary ? "<br/>" : "");
        put_mermaid_text(out, rung->summary);
        buffer_put_u8(out, '\n');
    }
}
