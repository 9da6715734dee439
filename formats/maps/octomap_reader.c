// Reads the header and the tree of a .bt or .ot file.
#include <inttypes.h>
#include <string.h>

#include "base/number.h"
#include "formats/io/cursor.h"
#include "formats/io/input.h"
#include "formats/maps/octomap_layout.h"

typedef struct tree_reader {
    hm_input *input;
    const hm_octomap_reader *receiver;

    // From the header.
    bool is_binary;
    size_t ot_node_bytes;
    bool has_size;
    uint64_t declared_nodes;
    double resolution; // 0 if it is missing or no number.

    uint64_t nodes; // Those read so far, with the leaves that a .bt file only implies.
} tree_reader;

static hm_status emit_leaf(const tree_reader *tree, hm_octomap_leaf cube, float log_odds, hm_error *error) {
    cube.log_odds = log_odds;
    return tree->receiver->leaf(tree->receiver->user, &cube, error);
}

static hm_status check_can_have_children(const hm_octomap_leaf *cube, hm_error *error) {
    if (cube->edge == 1) {
        return hm_fail_input(error, "its tree is deeper than 16 levels, so it is damaged");
    }
    return HM_OK;
}

static hm_status read_bt_node(tree_reader *tree, hm_octomap_leaf cube, hm_error *error) {
    uint16_t children = 0;
    HM_TRY(hm_input_read_all(tree->input, &children, HM_BT_NODE_BYTES, error));
    tree->nodes++;

    // A node without children is a whole tree that was pruned into its root, which OctoMap reads as occupied.
    if (children == 0) {
        return emit_leaf(tree, cube, HM_OCTOMAP_CLAMP_MAX, error);
    }

    HM_TRY(check_can_have_children(&cube, error));
    for (int i = 0; i < HM_OCTREE_CHILDREN; i++) {
        const int kind = children >> (HM_BT_CHILD_BITS * i) & HM_BT_CHILD_MASK;
        if (kind == HM_BT_INNER_NODE) {
            HM_TRY(read_bt_node(tree, hm_octomap_child(&cube, i), error));
        } else if (kind != HM_BT_UNKNOWN) {
            const float log_odds = kind == HM_BT_FREE_LEAF ? HM_OCTOMAP_CLAMP_MIN : HM_OCTOMAP_CLAMP_MAX;
            tree->nodes++;
            HM_TRY(emit_leaf(tree, hm_octomap_child(&cube, i), log_odds, error));
        }
    }
    return HM_OK;
}

static hm_status read_ot_node(tree_reader *tree, hm_octomap_leaf cube, hm_error *error) {
    uint8_t bytes[HM_OT_COLOUR_NODE_BYTES];
    HM_TRY(hm_input_read_all(tree->input, bytes, tree->ot_node_bytes, error));
    tree->nodes++;

    const uint8_t children = bytes[tree->ot_node_bytes - 1];
    if (children == 0) {
        float log_odds = 0;
        memcpy(&log_odds, bytes, sizeof log_odds);
        return emit_leaf(tree, cube, log_odds, error);
    }

    HM_TRY(check_can_have_children(&cube, error));
    for (int i = 0; i < HM_OCTREE_CHILDREN; i++) {
        if (children >> i & 1) {
            HM_TRY(read_ot_node(tree, hm_octomap_child(&cube, i), error));
        }
    }
    return HM_OK;
}

// The type of tree decides the size of an .ot node. OcTreeStamped does not store its times.
static hm_status read_tree_type(tree_reader *tree, const char *type, hm_error *error) {
    if (strcmp(type, "ColorOcTree") == 0) {
        tree->ot_node_bytes = HM_OT_COLOUR_NODE_BYTES;
    } else if (strcmp(type, "OcTree") != 0 && strcmp(type, "OcTreeStamped") != 0) {
        return hm_fail_input(error, "it holds a %.40s; hallmap reads OcTree and ColorOcTree", type);
    }
    return HM_OK;
}

static hm_status read_header_line(tree_reader *tree, const char *line, hm_error *error) {
    const char *size = hm_after_prefix(line, "size ");
    if (size) {
        tree->has_size = hm_parse_whole(size, &tree->declared_nodes);
    }

    const char *resolution = hm_after_prefix(line, "res ");
    if (resolution && !hm_parse_list(resolution, ";", &tree->resolution, 1)) {
        tree->resolution = 0;
    }

    // A .bt file holds only occupancy, whatever tree it came from.
    const char *type = hm_after_prefix(line, "id ");
    if (type && !tree->is_binary) {
        HM_TRY(read_tree_type(tree, type, error));
    }
    return HM_OK;
}

static hm_status read_header(tree_reader *tree, hm_error *error) {
    char *line = NULL;
    HM_TRY(hm_input_line(tree->input, &line, error));
    tree->is_binary = line && hm_after_prefix(line, HM_BT_FIRST_LINE);
    if (!line || (!tree->is_binary && !hm_after_prefix(line, HM_OT_FIRST_LINE))) {
        return hm_fail_input(error, "it is not an OctoMap file");
    }

    for (;;) {
        HM_TRY(hm_input_data_line(tree->input, &line, error));
        if (!line || strcmp(line, "data") == 0) {
            break;
        }
        HM_TRY(read_header_line(tree, line, error));
    }

    if (!line || !tree->has_size || tree->resolution <= 0) {
        return hm_fail_input(error, "its header lacks size, res or data");
    }
    return HM_OK;
}

static hm_status read_tree(tree_reader *tree, hm_error *error) {
    HM_TRY(read_header(tree, error));
    HM_TRY(tree->receiver->begin(tree->receiver->user, tree->resolution, error));
    if (tree->declared_nodes == 0) {
        return HM_OK;
    }

    if (tree->is_binary) {
        HM_TRY(read_bt_node(tree, hm_octomap_root(), error));
    } else {
        HM_TRY(read_ot_node(tree, hm_octomap_root(), error));
    }
    if (tree->nodes != tree->declared_nodes) {
        return hm_fail_input(error, "it declares %" PRIu64 " nodes but has %" PRIu64, tree->declared_nodes,
                             tree->nodes);
    }
    return HM_OK;
}

hm_status hm_octomap_read(const char *path, const hm_octomap_reader *reader, hm_error *error) {
    tree_reader tree = {.receiver = reader, .ot_node_bytes = HM_OT_NODE_BYTES};
    HM_TRY_AT(hm_input_open(path, &tree.input, error), error, "%s", path);

    const hm_status status = read_tree(&tree, error);
    hm_input_close(tree.input);
    return hm_placed(status, error, "%s", path);
}
