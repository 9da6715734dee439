// Grows the main part by global registration against all that it has so far. Sure matches go first, since a scan that
// overlaps little with the first few may overlap much with the later ones.
#include "host/analysis/pose_graph/placement.h"

// Where no scan has a pose, so many are tried as the seed, in case the first belong to another place.
enum { MOST_SEEDS = 4 };
// A drive without poses is looked for first at its last placed scan, if that is at most so many scans back.
enum { MOST_LOST_SCANS = 10 };

// A match with this fitness is taken at once. Of the others, only the best of a round is.
static const double sure_fitness = 0.4;

typedef struct match {
    uint32_t submap;
    bool is_on_map;
    hm_registration registration; // in the hall
} match;

typedef struct submap_state {
    bool is_merged;
    size_t tried_at; // the number of merged submaps at its last failure, plus 1
} submap_state;

typedef struct placer {
    hm_linker *linker;
    hm_trajectory *trajectory;
    HM_ARRAY(submap_state) states;
    hm_structure merged; // of the main part, in the hall
    size_t merged_count;
} placer;

static bool is_in_main_part(const placer *state, uint32_t submap) {
    return submap != HM_NO_INDEX && state->trajectory->submaps.items[submap].part == state->linker->main_part;
}

static size_t scans_in_part(const hm_trajectory *trajectory, uint32_t part) {
    size_t scans = 0;
    for (size_t i = 0; i < trajectory->submaps.count; i++) {
        if (trajectory->submaps.items[i].part == part) {
            scans += trajectory->submaps.items[i].scans;
        }
    }
    return scans;
}

// The first submap of the part with the most scans, or none.
static uint32_t largest_part(const hm_trajectory *trajectory, bool needs_pose) {
    uint32_t largest = HM_NO_INDEX;
    size_t most = 0;
    for (uint32_t i = 0; i < trajectory->submaps.count; i++) {
        const hm_submap *submap = &trajectory->submaps.items[i];
        if (submap->run != i || (needs_pose && !hm_submap_has_pose(trajectory, submap))) {
            continue;
        }

        const size_t scans = scans_in_part(trajectory, submap->part);
        if (scans > most) {
            largest = i;
            most = scans;
        }
    }
    return largest;
}

// A given pose is doubted only for a station. A drive's odometry is a better guess than a search over a whole hall.
static bool needs_search(const hm_trajectory *trajectory, const hm_submap *submap) {
    if (!hm_submap_has_pose(trajectory, submap)) {
        return true;
    }
    return trajectory->nodes.items[submap->keyframe].tracking_edge == HM_NO_INDEX &&
           !hm_follows_odometry(trajectory, submap);
}

static hm_status update_merged(placer *state, hm_error *error) {
    const size_t before = state->merged_count;
    for (uint32_t i = 0; i < state->states.count; i++) {
        if (is_in_main_part(state, i) && !state->states.items[i].is_merged) {
            const hm_pose pose = hm_hall_from_submap(state->trajectory, &state->trajectory->submaps.items[i]);
            HM_TRY(hm_add_submap_views(state->linker, i, &pose, &state->merged, error));
            state->states.items[i].is_merged = true;
            state->merged_count++;
        }
    }

    if (state->merged_count > before) {
        HM_TRY(hm_structure_finish(&state->merged, state->trajectory->context->pool, error));
    }
    return HM_OK;
}

// Moves a run without poses to where its drive was last placed, and returns whether there is such a place.
static bool resume_drive(placer *state, uint32_t index) {
    const hm_trajectory *trajectory = state->trajectory;
    const hm_submap *submap = &trajectory->submaps.items[index];
    if (submap->run != index || submap->scans < 2) {
        return false;
    }

    for (uint32_t back = 1; back <= MOST_LOST_SCANS && back <= submap->keyframe; back++) {
        if (is_in_main_part(state, trajectory->nodes.items[submap->keyframe - back].submap)) {
            const hm_pose last = trajectory->graph.poses.items[submap->keyframe - back];
            hm_move_part(state->linker, submap->keyframe, &last);
            return true;
        }
    }
    return false;
}

// In a hall that repeats itself, a search can find a good fit far from a right pose whose overlap is small. And with no
// guess at all, a motion that nothing constrains is anybody's guess.
static hm_status search_in(placer *state, const hm_structure *target, match *found, hm_error *error) {
    const hm_submap *submap = &state->trajectory->submaps.items[found->submap];
    const bool has_pose = hm_submap_has_pose(state->trajectory, submap);
    const bool has_guess = has_pose || resume_drive(state, found->submap);
    hm_registration *result = &found->registration;
    HM_TRY(hm_register_in_hall(state->linker, found->submap, target,
                               has_guess ? HM_SEARCH_ANYWHERE_OR_STAY : HM_SEARCH_ANYWHERE, result, error));

    const double moved =
        hm_distance(result->pose.position, state->trajectory->graph.poses.items[submap->keyframe].position);
    const bool is_open = result->uncertainty.weak_count > 0 && (!has_guess || moved > HM_MOST_DRIVE_STEP);
    if (result->outcome == HM_ALIGNED && (is_open || (has_pose && moved > submap->radius))) {
        result->outcome = HM_AMBIGUOUS;
    }
    if (result->outcome != HM_ALIGNED) {
        hm_note_failure(state->linker, found->submap, result);
    }
    return HM_OK;
}

static hm_status search(placer *state, uint32_t submap, match *found, hm_error *error) {
    *found = (match){.submap = submap, .registration.outcome = HM_POOR_FIT};
    if (state->linker->has_map) {
        HM_TRY(search_in(state, &state->linker->map, found, error));
        found->is_on_map = found->registration.outcome == HM_ALIGNED;
    }

    HM_TRY(update_merged(state, error));
    if (!found->is_on_map && state->merged_count > 0) {
        HM_TRY(search_in(state, &state->merged, found, error));
    }
    return HM_OK;
}

static uint32_t nearest_in_main_part(const placer *state, const double position[3]) {
    uint32_t nearest = HM_NO_INDEX;
    double least = INFINITY;
    for (uint32_t i = 0; i < state->states.count; i++) {
        const hm_pose *pose = &state->trajectory->graph.poses.items[state->trajectory->submaps.items[i].keyframe];
        if (is_in_main_part(state, i) && hm_distance(pose->position, position) < least) {
            nearest = i;
            least = hm_distance(pose->position, position);
        }
    }
    return nearest;
}

// The match itself becomes an edge only if no pair of submaps aligns, because the merged structure does not follow the
// graph.
static hm_status place(placer *state, match found, hm_error *error) {
    hm_linker *linker = state->linker;
    const hm_submap *submaps = state->trajectory->submaps.items;
    hm_move_part(linker, submaps[found.submap].keyframe, &found.registration.pose);
    if (found.is_on_map) {
        HM_TRY(hm_add_link(linker, found.submap, HM_NO_INDEX, &found.registration, error));
    }
    HM_TRY(hm_link_with_main_part(linker, found.submap, error));

    if (!is_in_main_part(state, found.submap)) {
        const uint32_t nearest = nearest_in_main_part(state, found.registration.pose.position);
        const hm_pose nearest_from_hall =
            hm_pose_inverse(&state->trajectory->graph.poses.items[submaps[nearest].keyframe]);
        hm_registration_move(&found.registration, &nearest_from_hall);
        HM_TRY(hm_add_link(linker, found.submap, nearest, &found.registration, error));
    }

    for (uint32_t i = 0; i < state->states.count; i++) {
        if (i != found.submap && is_in_main_part(state, i) && !state->states.items[i].is_merged) {
            HM_TRY(hm_link_with_main_part(linker, i, error));
        }
    }
    return update_merged(state, error);
}

// Tries each submap that is outside the main part, unless nothing has been added since it last failed.
static hm_status run_round(placer *state, bool is_backwards, bool *has_placed, hm_error *error) {
    const uint32_t count = (uint32_t)state->states.count;
    match best = {.submap = HM_NO_INDEX};
    *has_placed = false;
    for (uint32_t step = 0; step < count; step++) {
        const uint32_t i = is_backwards ? count - 1 - step : step;
        if (is_in_main_part(state, i) || !needs_search(state->trajectory, &state->trajectory->submaps.items[i]) ||
            state->states.items[i].tried_at == state->merged_count + 1) {
            continue;
        }

        match found;
        HM_TRY(search(state, i, &found, error));
        if (found.registration.outcome != HM_ALIGNED) {
            state->states.items[i].tried_at = state->merged_count + 1;
        } else if (found.registration.rating.fitness >= sure_fitness) {
            HM_TRY(place(state, found, error));
            *has_placed = true;
        } else if (found.registration.rating.fitness > best.registration.rating.fitness) {
            best = found;
        }
    }

    if (!*has_placed && best.submap != HM_NO_INDEX) {
        HM_TRY(place(state, best, error));
        *has_placed = true;
    }
    return HM_OK;
}

// The rounds go back and forth, since the files may be in either order.
static hm_status grow_main_part(placer *state, hm_error *error) {
    hm_structure_free(&state->merged);
    state->merged_count = 0;
    memset(state->states.items, 0, state->states.count * sizeof *state->states.items);

    bool has_placed = true;
    for (bool is_backwards = false; has_placed; is_backwards = !is_backwards) {
        HM_TRY(run_round(state, is_backwards, &has_placed, error));
    }
    return HM_OK;
}

static void choose_main_part(hm_linker *linker, uint32_t submap) {
    linker->main_part = linker->trajectory->submaps.items[submap].part;
    hm_set_gauge(linker, linker->trajectory->submaps.items[submap].keyframe);
}

// A run that is a seed has not been linked with itself yet.
static hm_status grow_from_seed(placer *state, uint32_t seed, hm_error *error) {
    choose_main_part(state->linker, seed);
    for (uint32_t i = 0; i < state->states.count; i++) {
        if (is_in_main_part(state, i)) {
            HM_TRY(hm_link_with_main_part(state->linker, i, error));
        }
    }
    return grow_main_part(state, error);
}

static hm_status grow_from_seeds(placer *state, hm_error *error) {
    const hm_trajectory *trajectory = state->trajectory;
    int seeds = 0;
    for (uint32_t i = 0; i < trajectory->submaps.count && seeds < MOST_SEEDS; i++) {
        const hm_submap *submap = &trajectory->submaps.items[i];
        const bool is_untouched = submap->run == i && submap->part == i + 1;
        if (!is_untouched) {
            continue;
        }

        seeds++;
        HM_TRY(grow_from_seed(state, i, error));
        if (2 * scans_in_part(trajectory, state->linker->main_part) >= trajectory->nodes.count) {
            break;
        }
    }

    choose_main_part(state->linker, largest_part(trajectory, false));
    return HM_OK;
}

// A first station at the identity was taken to have a pose. If that has led nowhere, it most likely has none. Returns
// whether this is so.
static bool doubt_first_pose(placer *state) {
    hm_trajectory *trajectory = state->trajectory;
    const hm_submap *first = &trajectory->submaps.items[0];
    hm_adjusted_scan *scans = trajectory->adjustment->scans.items;
    if (first->keyframe != 0 || !scans[0].has_given_pose || !trajectory->nodes.items[0].is_origin_assumed ||
        is_in_main_part(state, 0) || scans_in_part(trajectory, first->part) > 1) {
        return false;
    }

    for (size_t i = 1; i < trajectory->nodes.count; i++) {
        const uint32_t edge = trajectory->nodes.items[i].odometry_edge;
        if (edge == HM_NO_INDEX) {
            continue;
        }
        if (hm_distance(scans[0].given.position, scans[i].given.position) <= HM_MOST_DRIVE_STEP) {
            return false;
        }

        trajectory->graph.edges.items[edge].information = (hm_matrix){0};
        scans[0].has_given_pose = false;
        if (state->linker->has_map) {
            hm_set_gauge(state->linker, (uint32_t)i);
        }
        return true;
    }
    return false;
}

static hm_status place_parts(placer *state, hm_error *error) {
    HM_TRY_ALLOC(hm_array_resize(&state->states, state->trajectory->submaps.count), error);
    if (!state->linker->has_map) {
        const uint32_t largest = largest_part(state->trajectory, true);
        if (largest == HM_NO_INDEX) {
            return grow_from_seeds(state, error);
        }
        choose_main_part(state->linker, largest);
    }

    HM_TRY(grow_main_part(state, error));
    if (doubt_first_pose(state)) {
        HM_TRY(grow_main_part(state, error));
    }
    return HM_OK;
}

hm_status hm_place_parts(hm_linker *linker, hm_error *error) {
    if (linker->trajectory->submaps.count == 0) {
        return HM_OK;
    }

    placer state = {.linker = linker, .trajectory = linker->trajectory};
    const hm_status status = place_parts(&state, error);
    hm_array_free(&state.states);
    hm_structure_free(&state.merged);
    return status;
}
