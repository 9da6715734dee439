// Keeps a finding's shape and notes, and the list of findings.
#include "host/fleet/state/finding.h"

#include <assert.h>
#include <stdio.h>

#include "base/names.h"

const char *const hm_finding_state_names[HM_FINDING_STATES] = {"transient", "confirmed", "acknowledged", "accepted",
                                                               "resolved"};

// Copies a text, which may be null, in the form that a snapshot would give back. False where memory runs out.
static bool copy_text(const char *text, char **copy) {
    *copy = NULL;
    if (!text) {
        return true;
    }

    *copy = strdup(text);
    if (!*copy) {
        return false;
    }
    hm_make_printable(*copy);
    return true;
}

static void free_shape(hm_finding_shape *shape) {
    free(shape->object);
    free(shape->node);
    cJSON_Delete(shape->stored_form);
    *shape = (hm_finding_shape){0};
}

static hm_finding_move move_of(const hm_difference *difference) {
    const hm_cluster *cluster = &difference->cluster;
    const bool is_displaced = difference->kind == HM_IS_SHIFTED || difference->kind == HM_IS_OUTSIDE_AREA;
    hm_finding_move move = {.has_displacement = is_displaced || cluster->has_moved,
                            .has_fit = cluster->has_moved,
                            .turn = cluster->turn,
                            .is_guess = cluster->is_guess};
    memcpy(move.displacement, cluster->displacement, sizeof move.displacement);
    return move;
}

bool hm_finding_shape_init(hm_finding_shape *shape, const hm_difference *difference) {
    *shape = (hm_finding_shape){.difference = *difference, .move = move_of(difference)};
    if (!copy_text(difference->object, &shape->object) || !copy_text(difference->node, &shape->node)) {
        free_shape(shape);
        return false;
    }

    shape->difference.object = shape->object;
    shape->difference.node = shape->node;
    return true;
}

void hm_finding_free(hm_finding *finding) {
    free_shape(&finding->shape);
    hm_array_free(&finding->observers);
    free(finding->reversal);
    finding->reversal = NULL;
    for (int i = 0; i < finding->note_count; i++) {
        free(finding->notes[i].text);
    }
    finding->note_count = 0;
}

bool hm_finding_describe(hm_finding *finding, const hm_difference *difference, bool has_linked_moves) {
    const bool keeps_move = !has_linked_moves && finding->shape.move.has_displacement;

    // The end of a move at which an object has come is named after the object that has gone.
    hm_difference named = *difference;
    if (keeps_move && finding->kind == HM_IS_EXCEEDING) {
        named.object = finding->shape.object;
    }

    hm_finding_shape shape;
    if (!hm_finding_shape_init(&shape, &named)) {
        return false;
    }
    if (keeps_move) {
        shape.move = finding->shape.move;
        shape.is_move_carried_over = true;
    }
    free_shape(&finding->shape);
    finding->shape = shape;

    if (finding->is_inherited) {
        // The bounds must go on holding what version 1 sees, of which today's detector may see only a part.
        hm_box_add(&finding->bounds, difference->cluster.min);
        hm_box_add(&finding->bounds, difference->cluster.max);
    } else {
        finding->bounds = hm_cluster_bounds(&difference->cluster);
    }
    return true;
}

bool hm_finding_add_sighting(hm_finding *finding, const char *robot, double time) {
    finding->last_seen = fmax(finding->last_seen, time);

    for (size_t i = 0; i < finding->observers.count; i++) {
        if (strcmp(finding->observers.items[i].robot, robot) == 0) {
            return true;
        }
    }
    if (finding->observers.count >= HM_MAX_OBSERVERS) {
        return true;
    }

    hm_observer observer;
    snprintf(observer.robot, sizeof observer.robot, "%s", robot);
    return hm_array_push(&finding->observers, observer);
}

void hm_finding_drop_note(hm_finding *finding, hm_note_kind kind) {
    int kept = 0;
    for (int i = 0; i < finding->note_count; i++) {
        if (finding->notes[i].kind == kind) {
            free(finding->notes[i].text);
        } else {
            finding->notes[kept++] = finding->notes[i];
        }
    }
    finding->note_count = kept;
}

bool hm_finding_set_note(hm_finding *finding, hm_note_kind kind, const char *text) {
    char *copy = strdup(text);
    if (!copy) {
        return false;
    }

    hm_finding_drop_note(finding, kind);
    assert(finding->note_count < HM_NOTE_KINDS);
    finding->notes[finding->note_count++] = (hm_note){kind, copy};
    return true;
}

// Counts the difference's voxels that lie in the box, or within a voxel of it.
static size_t voxels_within(const hm_differences *found, const hm_difference *difference, const hm_box *box) {
    const hm_box bounds = hm_cluster_bounds(&difference->cluster);
    if (!hm_boxes_meet(box, &bounds, found->resolution)) {
        return 0;
    }

    const hm_point *voxels = hm_voxels_of(found, difference);
    size_t within = 0;
    for (size_t i = 0; i < difference->cluster.voxels; i++) {
        within += hm_box_holds(box, voxels[i].at, found->resolution);
    }
    return within;
}

static const hm_difference *match_by_node(const hm_differences *found, const hm_finding *finding) {
    for (size_t i = 0; i < found->list.count; i++) {
        const hm_difference *difference = &found->list.items[i];
        if (difference->kind == finding->kind && difference->node &&
            strcmp(difference->node, finding->shape.node) == 0) {
            return difference;
        }
    }
    return NULL;
}

static const hm_difference *match_by_overlap(const hm_differences *found, const hm_finding *finding) {
    const hm_difference *best = NULL;
    size_t most_within = 0;
    for (size_t i = 0; i < found->list.count; i++) {
        const hm_difference *difference = &found->list.items[i];
        if (difference->kind != finding->kind || difference->node) {
            continue;
        }

        const size_t within = voxels_within(found, difference, &finding->bounds);
        if (within > most_within) {
            best = difference;
            most_within = within;
        }
    }
    return best;
}

const hm_difference *hm_match_finding(const hm_differences *found, const hm_finding *finding) {
    if (finding->shape.node) {
        return match_by_node(found, finding);
    }
    return match_by_overlap(found, finding);
}

void hm_findings_free(hm_findings *findings) {
    for (size_t i = 0; i < findings->list.count; i++) {
        hm_finding_free(&findings->list.items[i]);
    }
    hm_array_free(&findings->list);
}

hm_finding *hm_findings_find(const hm_findings *findings, uint64_t id) {
    for (size_t i = 0; i < findings->list.count; i++) {
        if (findings->list.items[i].id == id) {
            return &findings->list.items[i];
        }
    }
    return NULL;
}

void hm_findings_remove_dropped(hm_findings *findings, const hm_difference **matches) {
    hm_finding *items = findings->list.items;
    size_t kept = 0;
    for (size_t i = 0; i < findings->list.count; i++) {
        if (items[i].is_dropped) {
            hm_finding_free(&items[i]);
            continue;
        }

        if (kept != i) {
            items[kept] = items[i];
            matches[kept] = matches[i];
        }
        kept++;
    }
    findings->list.count = kept;
}
