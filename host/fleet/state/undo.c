// Swaps a hall's maps, and then goes through its findings.
#include "host/fleet/state/undo.h"

#include "base/number.h"
#include "formats/io/path.h"
#include "host/core/map/succession.h"
#include "host/fleet/state/reversal.h"
#include "host/fleet/state/tracking.h"

void hm_undo_free(hm_undo *undo) {
    hm_map_destroy(undo->map);
    cJSON_Delete(undo->event);
    *undo = (hm_undo){0};
}

// To go on without the file would bring the scans back, so its loss is no mere fault of the record.
static hm_status load_map(const hm_hall_state *hall, const cJSON *record, hm_map **map, hm_error *error) {
    const char *file = NULL;
    hm_path path;
    HM_TRY(hm_json_text(record, "file", HM_MAX_MODEL_FILE_BYTES, &file, error));
    HM_TRY(hm_path_format(&path, error, "%s/%s", hall->folder, file));

    hm_status status = hm_map_load(hall->context, path.text, map, error);
    if (status == HM_OK && (*map)->resolution != hall->map->resolution) {
        status = hm_fail_input(error, "%s: it has another resolution than the hall", path.text);
    }
    if (status == HM_ERROR_INPUT) {
        status = HM_ERROR_IO;
    }
    return hm_placed(status, error, "the map of an undo");
}

hm_status hm_undo_read(const hm_hall_state *hall, const cJSON *record, hm_undo *undo, hm_error *error) {
    HM_TRY(hm_json_number(record, "since", 0, HM_MAX_WHOLE, &undo->since, error));
    HM_TRY(hm_json_number(record, "until", 0, HM_MAX_WHOLE, &undo->until, error));
    undo->event = cJSON_CreateObject();
    HM_TRY_ALLOC(undo->event && hm_json_add_members(undo->event, hm_json_member(record, "event")), error);

    HM_TRY(load_map(hall, record, &undo->map, error));
    HM_TRY(hm_map_prepare_succession(undo->map, hall->map, error));
    if (!hall->tripod_map) {
        return HM_OK;
    }

    hm_map **tripod_map = &undo->map->attachments.layer;
    if (!*tripod_map) {
        HM_TRY(hm_map_new(hall->map->resolution, tripod_map, error));
    }
    return hm_map_prepare_succession(*tripod_map, hall->tripod_map, error);
}

// The journal's numbers and the ids of the robots' scans go on from where they were.
static void continue_history(hm_history *history, hm_history *old) {
    const uint64_t records = hm_history_records(old);
    history->scans = history->scans < records ? history->scans : records;
    history->edits = records - history->scans;

    const hm_history own = *history;
    history->sources = old->sources;
    old->sources = own.sources;
}

static void replace_maps(hm_hall_state *hall, hm_map *map) {
    hm_attachments attached = hm_map_detach(map);
    continue_history(&map->history, &hall->map->history);
    hm_map_succeed(map, hall->map);

    if (hall->tripod_map) {
        // A higher count makes the reader copy the changed history.
        attached.layer->history.edits = hm_history_records(&hall->tripod_map->history) + 1;
        hm_map_succeed(attached.layer, hall->tripod_map);
    } else {
        hall->tripod_map = attached.layer;
        attached.layer = NULL;
    }
    map->attachments = attached;
    hm_comparison_clear(&hall->model.comparison);
}

typedef struct revision {
    hm_hall_state *hall;
    const hm_undo *undo;
    double time;
    const hm_differences *found;
    bool *is_claimed; // for each difference, whether an older finding has it
} revision;

static bool is_held_by_open_finding(const revision *round, const hm_difference *difference) {
    const hm_findings *findings = &round->hall->findings;
    for (size_t i = 0; i < findings->list.count; i++) {
        const hm_finding *other = &findings->list.items[i];
        if (hm_needs_attention(other) && hm_match_finding(round->found, other) == difference) {
            return true;
        }
    }
    return false;
}

// A finding that false scans began may be large enough to hold a true difference, and must not take that over.
static bool is_still_shown(const revision *round, const hm_finding *finding, const hm_difference *match) {
    if (!match || round->is_claimed[match - round->found->list.items]) {
        return false;
    }

    const bool began_in_span = finding->first_seen >= round->undo->since && finding->first_seen <= round->undo->until;
    const double least_voxels = HM_KEEPING_SHARE * (double)finding->shape.difference.cluster.voxels;
    return !began_in_span || match->node || (double)match->cluster.voxels >= least_voxels;
}

static hm_status revise_open(const revision *round, hm_finding *finding, hm_error *error) {
    const hm_difference *match = hm_match_finding(round->found, finding);
    if (is_still_shown(round, finding, match)) {
        round->is_claimed[match - round->found->list.items] = true;
        return HM_OK;
    }
    if (finding->first_seen < round->undo->since) {
        return HM_OK; // the review judges it as after any edit
    }

    finding->state = HM_RESOLVED;
    finding->closed_time = round->time;
    finding->anchor_count = 0;
    HM_TRY_ALLOC(hm_finding_set_note(finding, HM_NOTE_REASON, HM_UNDO_REASON), error);
    HM_TRY_ALLOC(hm_announce_finding(&round->hall->events, finding), error);
    return HM_OK;
}

static hm_status revise_resolved(const revision *round, hm_finding *finding, hm_error *error) {
    // Its last bounds may be those of a remnant.
    hm_finding as_confirmed = *finding;
    hm_box_add(&as_confirmed.bounds, finding->settled.min);
    hm_box_add(&as_confirmed.bounds, finding->settled.max);
    const hm_difference *match = hm_match_finding(round->found, &as_confirmed);
    if (!is_still_shown(round, finding, match)) {
        return HM_OK;
    }

    // What ended after the span and has a successor has really gone, and something else has come.
    if (finding->closed_time > round->undo->until && is_held_by_open_finding(round, match)) {
        return HM_OK;
    }

    round->is_claimed[match - round->found->list.items] = true;
    HM_TRY_ALLOC(hm_finding_describe(finding, match, false), error);
    hm_finding_reopen(finding);
    HM_TRY_ALLOC(hm_announce_finding(&round->hall->events, finding), error);
    return HM_OK;
}

// The oldest come first, so a finding that comes back takes its difference from any that was begun in its place.
static hm_status revise_each(const revision *round, hm_error *error) {
    const hm_findings *findings = &round->hall->findings;
    for (size_t i = 0; i < findings->list.count; i++) {
        hm_finding *finding = &findings->list.items[i];
        if (hm_needs_attention(finding)) {
            HM_TRY(revise_open(round, finding, error));
        } else if (finding->closed_time > 0 && finding->closed_time >= round->undo->since) {
            HM_TRY(revise_resolved(round, finding, error));
        }
    }
    return HM_OK;
}

static hm_status revise_findings(hm_hall_state *hall, const hm_undo *undo, double time, hm_error *error) {
    HM_TRY(hm_compare_for_findings(hall->context, &hall->model, &hall->findings, error));
    HM_TRY(hm_comparison_explain(&hall->model.comparison, error));

    const hm_differences *found = &hall->model.comparison.found;
    const revision round = {hall, undo, time, found, calloc(found->list.count + 1, sizeof(bool))};
    HM_TRY_ALLOC(round.is_claimed, error);
    const hm_status status = revise_each(&round, error);
    free(round.is_claimed);
    return status;
}

hm_status hm_undo_commit(hm_hall_state *hall, hm_undo *undo, double time, hm_error *error) {
    replace_maps(hall, undo->map);

    cJSON *event = undo->event;
    undo->event = NULL;
    HM_TRY_ALLOC(hm_announce_details(&hall->events, HM_EVENT_UNDO, event), error);

    if (!hm_hall_model_exists(&hall->model)) {
        return HM_OK;
    }
    return revise_findings(hall, undo, time, error);
}
