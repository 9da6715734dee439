// Builds the pruned tree of a .bt or .ot file in memory, and writes it.
#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/array.h"
#include "base/number.h"
#include "formats/io/output.h"
#include "formats/maps/octomap_layout.h"

enum { MAX_HEADER_BYTES = 160 };

typedef struct tree_writer {
    hm_octomap_probe *probe;
    const void *user;
    bool is_binary;
    hm_bytes bytes;
    uint64_t nodes; // With the leaves that a .bt file only implies.
    bool is_out_of_memory;
} tree_writer;

// Makes room for a node, and returns its offset.
static size_t reserve_node(tree_writer *tree) {
    const size_t offset = tree->bytes.count;
    const size_t size = tree->is_binary ? HM_BT_NODE_BYTES : HM_OT_NODE_BYTES;
    if (!tree->is_out_of_memory && !hm_array_resize(&tree->bytes, offset + size)) {
        tree->is_out_of_memory = true;
    }
    return offset;
}

static void store_node(tree_writer *tree, size_t offset, float log_odds, unsigned children) {
    if (tree->is_out_of_memory) {
        return;
    }

    char *node = tree->bytes.items + offset;
    if (tree->is_binary) {
        const uint16_t bits = (uint16_t)children;
        memcpy(node, &bits, sizeof bits);
    } else {
        const uint8_t bits = (uint8_t)children;
        memcpy(node, &log_odds, sizeof log_odds);
        memcpy(node + sizeof log_odds, &bits, sizeof bits);
    }
}

static void write_leaf(tree_writer *tree, hm_octomap_leaf *leaf) {
    tree->nodes++;
    if (tree->is_binary) {
        // The parent's bits stand for the leaf. With only two values left, more siblings are equal and can be pruned.
        leaf->log_odds = leaf->log_odds >= 0 ? HM_OCTOMAP_CLAMP_MAX : HM_OCTOMAP_CLAMP_MIN;
    } else {
        store_node(tree, reserve_node(tree), leaf->log_odds, 0);
    }
}

// The bits that a known child sets in its parent.
static unsigned child_bits(const tree_writer *tree, int index, hm_octomap_content content, float log_odds) {
    if (!tree->is_binary) {
        return 1U << index;
    }

    unsigned kind = HM_BT_INNER_NODE;
    if (content == HM_OCTOMAP_LEAF) {
        kind = log_odds >= 0 ? HM_BT_OCCUPIED_LEAF : HM_BT_FREE_LEAF;
    }
    return kind << (HM_BT_CHILD_BITS * index);
}

static hm_octomap_content write_cube(tree_writer *tree, hm_octomap_leaf *cube);

// Writes an inner node and its children, and gives the cube the highest of their log-odds. If the children turn out to
// be all unknown or eight equal leaves, it takes back what it has written, and returns what the cube really holds.
static hm_octomap_content write_inner_node(tree_writer *tree, hm_octomap_leaf *cube) {
    assert(cube->edge > 1);
    const uint64_t nodes_before = tree->nodes;
    const size_t offset = reserve_node(tree);
    tree->nodes++;

    unsigned children = 0;
    bool are_equal_leaves = true;
    cube->log_odds = -INFINITY;
    for (int i = 0; i < HM_OCTREE_CHILDREN; i++) {
        hm_octomap_leaf child = hm_octomap_child(cube, i);
        const hm_octomap_content content = write_cube(tree, &child);
        if (content != HM_OCTOMAP_LEAF || (i > 0 && child.log_odds != cube->log_odds)) {
            are_equal_leaves = false;
        }
        if (content != HM_OCTOMAP_UNKNOWN) {
            children |= child_bits(tree, i, content, child.log_odds);
            cube->log_odds = fmaxf(cube->log_odds, child.log_odds);
        }
    }

    if (children == 0 || are_equal_leaves) {
        tree->bytes.count = offset;
        tree->nodes = nodes_before;
        return are_equal_leaves ? HM_OCTOMAP_LEAF : HM_OCTOMAP_UNKNOWN;
    }
    store_node(tree, offset, cube->log_odds, children);
    return HM_OCTOMAP_MIXED;
}

static hm_octomap_content write_cube(tree_writer *tree, hm_octomap_leaf *cube) {
    hm_octomap_content content = tree->probe(tree->user, cube);
    if (content == HM_OCTOMAP_MIXED) {
        content = write_inner_node(tree, cube);
    }
    if (content == HM_OCTOMAP_LEAF) {
        write_leaf(tree, cube);
    }
    return content;
}

static hm_status write_file(const char *path, const tree_writer *tree, double resolution, hm_error *error) {
    if (tree->is_out_of_memory) {
        return hm_fail_memory(error);
    }

    char header[MAX_HEADER_BYTES];
    const int length =
        snprintf(header, sizeof header, "%s\nid OcTree\nsize %" PRIu64 "\nres %s\ndata\n",
                 tree->is_binary ? HM_BT_FIRST_LINE : HM_OT_FIRST_LINE, tree->nodes, hm_format_number(resolution).text);
    const hm_span parts[] = {{header, (size_t)length}, {tree->bytes.items, tree->bytes.count}};
    return hm_write_file(path, parts, HM_COUNT_OF(parts), error);
}

hm_status hm_octomap_write(const char *path, bool is_binary, double resolution, hm_octomap_probe *probe,
                           const void *user, hm_error *error) {
    tree_writer tree = {.probe = probe, .user = user, .is_binary = is_binary};
    hm_octomap_leaf root = hm_octomap_root();
    write_cube(&tree, &root);

    const hm_status status = write_file(path, &tree, resolution, error);
    hm_array_free(&tree.bytes);
    return status;
}
