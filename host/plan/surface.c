// Weighs the unseen surface that a station would show against the time that it takes. Targets sift the candidates, and
// rays a degree apart decide among the best.
#include "host/plan/gain.h"
#include "host/plan/next.h"

enum { TARGETS = 12000, FINALISTS = 3, MOST_PAST_STATIONS = 40 };

// In square metres: what a voxel of a finding is worth, and the share of its face that an unseen voxel of air is.
static const double finding_worth = 1, air_share = 0.02;

typedef struct heat {
    hm_search *search;
    hm_targets targets;
    hm_views views;
    HM_ARRAY(uint64_t) covered;
} heat;

// What a past station had in view and is still unseen will stay so: it is a surface's skin, or lies behind a chink. A
// finding needs another look all the same, unless another robot is on its way.
static hm_status cover_past(heat *job, hm_error *error) {
    const hm_search *search = job->search;
    const size_t taken = search->request->taken ? search->request->taken->count : 0,
                 past = search->visited.count - taken;
    hm_spots stations = {0};
    bool fits = hm_array_resize(&job->covered, job->targets.words.count);
    for (size_t i = 0; i < search->visited.count && fits; i++) {
        fits = (i < past && i % (past / MOST_PAST_STATIONS + 1) != 0) ||
               hm_array_push(&stations, search->visited.items[i]);
    }
    const hm_status status = fits ? hm_views_cast(search->context, &job->targets, &stations, &search->sensor,
                                                  &search->request->planning->quality, &job->views, error)
                                  : hm_fail_memory(error);
    for (size_t word = 0; word < job->covered.count && status == HM_OK; word++) {
        job->covered.items[word] = 0;
        for (size_t i = job->targets.words.items[word].purpose == HM_FOR_FINDINGS ? stations.count - taken : 0;
             i < stations.count; i++) {
            job->covered.items[word] |= hm_view_of(&job->views, i)[word];
        }
    }
    hm_array_free(&stations);
    for (size_t i = 0; i < job->targets.aims.count && status == HM_OK; i++) {
        job->targets.aims.items[i].facing =
            job->covered.items[i / 64] >> i % 64 & 1 ? HM_FACES_NOWHERE : job->targets.aims.items[i].facing;
    }
    return status;
}

static hm_status look(heat *job, hm_error *error) {
    hm_search *search = job->search;
    const hm_next_request *request = search->request;
    job->targets = (hm_targets){.map = request->map, .base = search->ground.columns.base};
    hm_sample_unseen(&search->ground, search->scanned, request->planning->band,
                     &(hm_sampling){&request->planning->scope, false, TARGETS, HM_FOR_SURFACE, NULL}, &job->targets);
    for (size_t i = 0; request->findings && i < request->findings->count; i++) {
        hm_targets_add(&job->targets, request->findings->items[i].at, NULL, HM_FACES_ALL_ROUND, HM_NO_OBJECT);
    }
    hm_targets_close(&job->targets, HM_FOR_FINDINGS, finding_worth);
    HM_TRY(cover_past(job, error));
    return hm_views_cast(search->context, &job->targets, &search->candidates.positions, &search->sensor,
                         &request->planning->quality, &job->views, error);
}

static double surface_of(const heat *job, size_t candidate) {
    return hm_views_worth(&job->views, hm_view_of(&job->views, candidate), job->covered.items);
}

// The share of a station's time that goes into the scan and not into getting there.
static double efficiency_of(const hm_search *search, size_t candidate) {
    const hm_planning *planning = search->request->planning;
    const double travel = hm_way_length(&search->ground, &search->ways, search->candidates.columns.items[candidate]);
    return planning->scan_seconds / (planning->scan_seconds + travel / planning->speed);
}

static void swap(const heat *job, size_t a, size_t b) {
    const hm_candidates *candidates = &job->search->candidates;
    const size_t column = candidates->columns.items[a];
    const hm_spot position = candidates->positions.items[a];
    candidates->columns.items[a] = candidates->columns.items[b];
    candidates->positions.items[a] = candidates->positions.items[b];
    candidates->columns.items[b] = column;
    candidates->positions.items[b] = position;
    for (size_t word = 0; word < job->views.words; word++) {
        uint64_t *first = &job->views.bits.items[a * job->views.words + word],
                 *second = &job->views.bits.items[b * job->views.words + word], bits = *first;
        *first = *second;
        *second = bits;
    }
}

// Keeps the best `rivals` candidates, and then as many more as are wanted, each for what the best before it leave.
static void narrow_down(heat *job, size_t rivals) {
    hm_candidates *candidates = &job->search->candidates;
    const size_t wanted = rivals + job->search->request->count - 1,
                 count = wanted < candidates->columns.count ? wanted : candidates->columns.count;
    for (size_t kept = 0; kept < count; kept++) {
        if (kept >= rivals) {
            hm_views_cover(&job->views, kept == rivals ? 0 : kept - 1, job->covered.items);
        }
        size_t best = kept;
        double most = -1;
        for (size_t i = kept; i < candidates->columns.count; i++) {
            const double merit = (surface_of(job, i) + 1e-9) * efficiency_of(job->search, i);
            best = merit > most ? i : best;
            most = fmax(most, merit);
        }
        swap(job, kept, best);
    }
    candidates->columns.count = candidates->positions.count = count;
    memset(job->covered.items, 0, job->covered.count * sizeof *job->covered.items);
}

static hm_status offer_best(heat *job, hm_prospects *prospects, hm_error *error) {
    hm_search *search = job->search;
    const double face = search->scanned->resolution * search->scanned->resolution;
    while (search->stations->count < search->request->count) {
        hm_station best = {0};
        size_t chosen = 0;
        for (size_t i = 0; i < search->candidates.columns.count; i++) {
            hm_station station = {.surface = surface_of(job, i), .voxels = hm_prospects_count(prospects, i)};
            station.gain = (station.surface + air_share * face * (double)station.voxels) * efficiency_of(search, i);
            if (station.gain > best.gain &&
                fmax(station.surface, 0.5 * face * (double)station.voxels) >= search->request->planning->least_gain) {
                best = station;
                chosen = i;
            }
        }
        if (best.gain == 0) {
            break;
        }
        hm_views_cover(&job->views, chosen, job->covered.items);
        HM_TRY(hm_prospects_cover(prospects, chosen, error));
        HM_TRY(hm_search_offer(search, search->candidates.columns.items[chosen], best, error));
    }
    return HM_OK;
}

static hm_status decide(heat *job, hm_prospects *prospects, hm_error *error) {
    HM_TRY(look(job, error));
    narrow_down(job, FINALISTS);
    HM_TRY(hm_prospects_cast(job->search, &job->search->candidates.positions, prospects, error));
    return offer_best(job, prospects, error);
}

hm_status hm_offer_by_surface(hm_search *search, hm_error *error) {
    heat job = {.search = search};
    hm_prospects prospects = {0};
    const hm_status status = decide(&job, &prospects, error);
    hm_prospects_free(&prospects);
    hm_array_free(&job.covered);
    hm_array_free(&job.views.bits);
    hm_targets_free(&job.targets);
    return status;
}
