/* What a P node, T node or gateway with a command is told. docs/guides/own-node.md has the formats.
 */
#ifndef EMU_LAB_EQUIPMENT_H
#define EMU_LAB_EQUIPMENT_H

#include "emu/lab/lab.h"

/* ASONLAB_FIBRES, to be freed. */
char *equipment_fibres_text(const struct lab_node *node);

/* The file of ASONLAB_EQUIPMENT, but for the paths, which the back end adds. */
json_t *equipment_json(const struct lab *lab, const struct lab_node *node);

/* The terminal that a P node's equipment has on one of a fibre's channels, or NULL. */
const struct lab_terminal *equipment_terminal(const struct lab_end *end, uint32_t channel);

#endif
