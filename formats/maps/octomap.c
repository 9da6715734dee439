// Both kinds list the tree depth first. A .bt node is two bits for each child; an .ot node is its value and a byte of
// children.
#include "formats/maps/octomap.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "formats/io/input.h"
#include "formats/io/output.h"

static const char binary_start[] = "# Octomap OcTree binary file", full_start[] = "# Octomap OcTree file";
enum { FREE_CHILD = 1, OCCUPIED_CHILD = 2, INNER_CHILD = 3 };

static hm_octomap_leaf root_cube(void) {
    return (hm_octomap_leaf){{-HM_OCTOMAP_EDGE / 2, -HM_OCTOMAP_EDGE / 2, -HM_OCTOMAP_EDGE / 2}, HM_OCTOMAP_EDGE, 0};
}

static hm_octomap_leaf child_of(const hm_octomap_leaf *cube, int child) {
    const int half = cube->edge / 2;
    return (hm_octomap_leaf){{cube->corner[0] + (child & 1) * half, cube->corner[1] + (child >> 1 & 1) * half,
                              cube->corner[2] + (child >> 2) * half},
                             half,
                             0};
}

typedef struct reading {
    hm_input *input;
    const hm_octomap_reader *reader;
    size_t node_bytes; // 0 for .bt
    uint64_t declared, nodes;
    double resolution;
} reading;

static hm_status read_node(reading *job, hm_octomap_leaf cube, hm_error *error) {
    unsigned char bytes[8];
    HM_TRY(hm_input_read_all(job->input, bytes, job->node_bytes ? job->node_bytes : 2, error));
    const unsigned children = job->node_bytes ? bytes[job->node_bytes - 1] : bytes[0] | (unsigned)bytes[1] << 8;
    job->nodes++;
    if (children == 0) {
        // A .bt node without children is a whole tree that was pruned into its root, which OctoMap reads as occupied.
        cube.log_odds = HM_OCTOMAP_MOST;
        memcpy(&cube.log_odds, bytes, job->node_bytes ? sizeof cube.log_odds : 0);
        return job->reader->leaf(job->reader->user, &cube, error);
    }
    if (cube.edge == 1) {
        return hm_fail_input(error, "its tree is deeper than 16 levels, so it is damaged");
    }
    for (int child = 0; child < 8; child++) {
        const unsigned kind = job->node_bytes ? (children >> child & 1) * INNER_CHILD : children >> 2 * child & 3;
        hm_octomap_leaf part = child_of(&cube, child);
        part.log_odds = kind == FREE_CHILD ? HM_OCTOMAP_LEAST : HM_OCTOMAP_MOST;
        if (kind == INNER_CHILD) {
            HM_TRY(read_node(job, part, error));
        } else if (kind != 0) {
            job->nodes++;
            HM_TRY(job->reader->leaf(job->reader->user, &part, error));
        }
    }
    return HM_OK;
}

static hm_status read_header(reading *job, hm_error *error) {
    char *line = NULL;
    HM_TRY(hm_input_line(job->input, &line, error));
    const bool is_binary = line && strncmp(line, binary_start, strlen(binary_start)) == 0;
    if (!line || (!is_binary && strncmp(line, full_start, strlen(full_start)) != 0)) {
        return hm_fail_input(error, "it is not an OctoMap file");
    }
    bool has_size = false;
    job->node_bytes = is_binary ? 0 : 5;
    for (;;) {
        HM_TRY(hm_input_filled_line(job->input, &line, error));
        if (!line || strcmp(line, "data") == 0) {
            return line && has_size && job->resolution > 0 ? HM_OK
                                                           : hm_fail_input(error, "its header lacks size, res or data");
        }
        has_size = strncmp(line, "size ", 5) == 0 ? hm_parse_whole(line + 5, &job->declared) : has_size;
        if (strncmp(line, "res ", 4) == 0 && !hm_parse_list(line + 4, ";", &job->resolution, 1)) {
            job->resolution = 0;
        }
        if (!is_binary && strcmp(line, "id ColorOcTree") == 0) {
            job->node_bytes = 8;
        } else if (!is_binary && strncmp(line, "id ", 3) == 0 && strcmp(line, "id OcTree") != 0 &&
                   strcmp(line, "id OcTreeStamped") != 0) {
            return hm_fail_input(error, "it holds a %.40s; hallmap reads OcTree and ColorOcTree", line + 3);
        }
    }
}

static hm_status read_tree(reading *job, hm_error *error) {
    HM_TRY(read_header(job, error));
    HM_TRY(job->reader->begin(job->reader->user, job->resolution, error));
    if (job->declared > 0) {
        HM_TRY(read_node(job, root_cube(), error));
    }
    return job->nodes == job->declared
               ? HM_OK
               : hm_fail_input(error, "it declares %" PRIu64 " nodes but has %" PRIu64, job->declared, job->nodes);
}

hm_status hm_octomap_read(const char *path, const hm_octomap_reader *reader, hm_error *error) {
    reading job = {.reader = reader};
    hm_status status = hm_input_open(path, &job.input, error);
    status = status == HM_OK ? read_tree(&job, error) : status;
    hm_input_close(job.input);
    return hm_placed(status, error, "%s", path);
}

typedef struct writing {
    hm_octomap_probe *probe;
    const void *user;
    bool is_binary, exhausted;
    hm_bytes bytes;
    uint64_t nodes;
} writing;

// Room for a node. The leaves of a .bt file take none.
static size_t add_node(writing *job, bool is_leaf) {
    const size_t start = job->bytes.count, size = job->is_binary ? 2 * (size_t)!is_leaf : 5;
    job->exhausted = job->exhausted || !hm_array_resize(&job->bytes, start + size);
    job->nodes++;
    return start;
}

static void fill_node(writing *job, size_t start, bool is_leaf, float log_odds, unsigned children) {
    if (!job->exhausted && !job->is_binary) {
        *(unsigned char *)mempcpy(job->bytes.items + start, &log_odds, sizeof log_odds) = (unsigned char)children;
    } else if (!job->exhausted && !is_leaf) {
        memcpy(job->bytes.items + start, &(uint16_t){(uint16_t)children}, 2);
    }
}

static hm_octomap_content write_cube(writing *job, hm_octomap_leaf *cube);

// Takes back what it has written where the children turn out to be all unknown, or eight equal leaves.
static hm_octomap_content write_children(writing *job, hm_octomap_leaf *cube) {
    const uint64_t nodes_before = job->nodes;
    const size_t start = add_node(job, false);
    unsigned children = 0;
    bool all_alike = true;
    cube->log_odds = -INFINITY;
    for (int child = 0; child < 8; child++) {
        hm_octomap_leaf part = child_of(cube, child);
        const hm_octomap_content content = write_cube(job, &part);
        all_alike = all_alike && content == HM_OCTOMAP_LEAF && (child == 0 || part.log_odds == cube->log_odds);
        if (content != HM_OCTOMAP_UNKNOWN) {
            const unsigned leaf_kind = part.log_odds >= 0 ? OCCUPIED_CHILD : FREE_CHILD;
            children |=
                job->is_binary ? (content == HM_OCTOMAP_LEAF ? leaf_kind : INNER_CHILD) << 2 * child : 1U << child;
            cube->log_odds = fmaxf(cube->log_odds, part.log_odds);
        }
    }
    if (children != 0 && !all_alike) {
        fill_node(job, start, false, cube->log_odds, children);
        return HM_OCTOMAP_MIXED;
    }
    job->bytes.count = start;
    job->nodes = nodes_before;
    return all_alike ? HM_OCTOMAP_LEAF : HM_OCTOMAP_UNKNOWN;
}

static hm_octomap_content write_cube(writing *job, hm_octomap_leaf *cube) {
    hm_octomap_content content = job->probe(job->user, cube);
    content = content == HM_OCTOMAP_MIXED ? write_children(job, cube) : content;
    if (content == HM_OCTOMAP_LEAF) {
        if (job->is_binary) {
            cube->log_odds = cube->log_odds >= 0 ? HM_OCTOMAP_MOST : HM_OCTOMAP_LEAST;
        }
        fill_node(job, add_node(job, true), true, cube->log_odds, 0);
    }
    return content;
}

hm_status hm_octomap_write(const char *path, bool is_binary, double resolution, hm_octomap_probe *probe,
                           const void *user, hm_error *error) {
    writing job = {.probe = probe, .user = user, .is_binary = is_binary};
    hm_octomap_leaf root = root_cube();
    write_cube(&job, &root);
    char header[160];
    const int length = snprintf(header, sizeof header, "%s\nid OcTree\nsize %" PRIu64 "\nres %s\ndata\n",
                                is_binary ? binary_start : full_start, job.nodes, hm_format_number(resolution).text);
    const hm_span parts[] = {{header, (size_t)length}, {job.bytes.items, job.bytes.count}};
    const hm_status status =
        job.exhausted ? hm_fail_memory(error) : hm_write_file(path, parts, HM_COUNT_OF(parts), error);
    hm_array_free(&job.bytes);
    return status;
}
