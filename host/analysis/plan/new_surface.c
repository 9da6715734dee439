// Draws the targets for the next scan, drops those that another scan cannot help with, and counts the rest in view.
#include "host/analysis/plan/new_surface.h"

#include "host/analysis/plan/gaps.h"
#include "host/analysis/plan/map_targets.h"

enum { UNSEEN_TARGETS = 12000, MOST_PAST_STATIONS = 40 };

// The square metres that a voxel of an unconfirmed finding counts as.
static const double finding_weight = 1;
// In metres. Past stations that are nearer to each other than this had the same gaps in view.
static const double past_spacing = 0.5;

static hm_status cast_views(const hm_station_search *search, hm_target_set *set, const hm_point_list *stations,
                            hm_error *error) {
    return hm_views_cast(search->context, &set->targets, stations, &set->sensor, &search->request->planning->quality,
                         &set->views, error);
}

// Drops the targets that any station of the set's present views sees, and returns their area.
static double drop_seen_targets(hm_target_set *set, bool keeps_findings) {
    double area = 0;
    for (size_t word = 0; word < set->targets.words.count; word++) {
        const hm_target_word *kind = &set->targets.words.items[word];
        if (keeps_findings && kind->purpose == HM_FOR_FINDINGS) {
            continue;
        }

        uint64_t seen = 0;
        for (size_t station = 0; station < set->views.count; station++) {
            seen |= hm_view_of(&set->views, station)[word];
        }
        area += kind->weight * hm_count_bits(seen);

        for (; seen; seen &= seen - 1) {
            const size_t target = HM_TARGETS_PER_WORD * word + (size_t)hm_lowest_bit(seen);
            set->targets.samples.items[target].facing = HM_FACES_NOWHERE;
        }
    }
    return area;
}

// Far targets need only a few of the past stations, but a gap needs the ones beside it. False where memory runs out.
static bool list_past_stations(const hm_station_search *search, bool for_gaps, hm_point_list *stations) {
    const size_t count = search->scanned->history.sensor_origins.count;
    const size_t stride = count / MOST_PAST_STATIONS + 1;
    for (size_t i = 0; i < count; i++) {
        const hm_point origin = search->visited.items[i];
        const bool is_wanted = for_gaps ? !hm_any_near(stations, origin.at, past_spacing) : i % stride == 0;
        if (is_wanted && !hm_array_push(stations, origin)) {
            return false;
        }
    }
    return true;
}

// What a past station had in view and is still unseen will stay so: it lies right beside a surface, or behind a narrow
// slit. A finding needs another look all the same. Gives the area that was dropped.
static hm_status drop_seen_from_past(const hm_station_search *search, hm_target_set *set, bool for_gaps,
                                     double *dropped, hm_error *error) {
    hm_point_list stations = {0};
    if (!list_past_stations(search, for_gaps, &stations)) {
        hm_array_free(&stations);
        return hm_fail_memory(error);
    }
    const hm_status status = cast_views(search, set, &stations, error);
    hm_array_free(&stations);
    HM_TRY(status);

    *dropped = drop_seen_targets(set, true);
    return HM_OK;
}

static hm_status list_unseen(const hm_station_search *search, hm_target_set *set, hm_error *error) {
    const hm_next_request *request = search->request;
    hm_targets *targets = &set->targets;
    const hm_sampling sampling = {
        .scope = &request->planning->scope, .count = UNSEEN_TARGETS, .purpose = HM_FOR_SURFACE};
    hm_sample_unseen(&search->ground, search->scanned, search->band, &sampling, targets);

    // As in a floor plan, what lies in the plane of a 2D lidar stands for a metre of height.
    if (search->scans_in_plane) {
        for (size_t word = 0; word < targets->words.count; word++) {
            targets->words.items[word].weight /= search->band[1] - search->band[0];
        }
    }

    if (request->findings) {
        for (size_t i = 0; i < request->findings->count; i++) {
            hm_targets_add(targets, request->findings->items[i].at, NULL, HM_FACES_ALL_ROUND, HM_NO_OBJECT);
        }
        hm_targets_end_run(targets, HM_FOR_FINDINGS, finding_weight);
    }

    double dropped = 0;
    return drop_seen_from_past(search, set, false, &dropped, error);
}

static hm_status list_gaps(hm_station_search *search, hm_target_set *set, hm_error *error) {
    search->lasting_gaps = 0;
    if (search->scans_in_plane) {
        return HM_OK; // one layer of voxels never fills a cell
    }
    hm_sample_gaps(search, &set->targets);

    // A tripod closes the gaps that a robot's own sensor left, even from the same places.
    if (search->sensor.kind == HM_SENSOR_TRIPOD && search->scanned->history.last_sensor.kind != HM_SENSOR_TRIPOD) {
        return HM_OK;
    }
    return drop_seen_from_past(search, set, true, &search->lasting_gaps, error);
}

hm_status hm_new_surface_find(hm_station_search *search, const hm_point_list *positions, hm_new_surface *surface,
                              hm_error *error) {
    const hm_targets none = {.map = search->request->map, .base = search->ground.columns.base};
    surface->sets[HM_UNSEEN_SET] = (hm_target_set){.sensor = search->sensor, .targets = none};
    surface->sets[HM_GAP_SET] = (hm_target_set){.sensor = hm_sensor_for_gaps(search), .targets = none};
    HM_TRY(list_unseen(search, &surface->sets[HM_UNSEEN_SET], error));
    HM_TRY(list_gaps(search, &surface->sets[HM_GAP_SET], error));

    for (hm_target_set *set = surface->sets; set < surface->sets + HM_TARGET_SETS; set++) {
        if (search->request->taken) {
            HM_TRY(cast_views(search, set, search->request->taken, error));
            drop_seen_targets(set, false);
        }
        HM_TRY(cast_views(search, set, positions, error));
        HM_TRY_ALLOC(hm_array_resize(&set->covered, set->targets.words.count), error);
    }
    hm_new_surface_uncover_all(surface);
    return HM_OK;
}

void hm_new_surface_free(hm_new_surface *surface) {
    for (hm_target_set *set = surface->sets; set < surface->sets + HM_TARGET_SETS; set++) {
        hm_array_free(&set->covered);
        hm_array_free(&set->views.bits);
        hm_targets_free(&set->targets);
    }
}

double hm_new_surface_area(const hm_new_surface *surface, size_t position) {
    double area = 0;
    for (const hm_target_set *set = surface->sets; set < surface->sets + HM_TARGET_SETS; set++) {
        area += hm_views_area(&set->views, hm_view_of(&set->views, position), set->covered.items);
    }
    return area;
}

void hm_new_surface_cover(hm_new_surface *surface, size_t position) {
    for (hm_target_set *set = surface->sets; set < surface->sets + HM_TARGET_SETS; set++) {
        hm_views_cover(&set->views, position, set->covered.items);
    }
}

void hm_new_surface_uncover_all(hm_new_surface *surface) {
    for (hm_target_set *set = surface->sets; set < surface->sets + HM_TARGET_SETS; set++) {
        for (size_t word = 0; word < set->covered.count; word++) {
            set->covered.items[word] = 0;
        }
    }
}

void hm_new_surface_swap(hm_new_surface *surface, size_t a, size_t b) {
    for (hm_target_set *set = surface->sets; set < surface->sets + HM_TARGET_SETS; set++) {
        const size_t words = set->views.words;
        uint64_t *bits = set->views.bits.items;
        for (size_t word = 0; word < words; word++) {
            const uint64_t of_a = bits[a * words + word];
            bits[a * words + word] = bits[b * words + word];
            bits[b * words + word] = of_a;
        }
    }
}
