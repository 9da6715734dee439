// The published choice: the candidate whose rays meet the most unseen voxels.
#include "host/analysis/plan/gain.h"
#include "host/analysis/plan/next.h"

hm_status hm_offer_as_published(hm_search *search, hm_error *error) {
    const double area = search->scanned->resolution * search->scanned->resolution;
    hm_gain_sets prospects = {0};
    hm_status status = hm_gain_sets_cast(search, &search->candidates.positions, &prospects, error);
    while (status == HM_OK && search->stations->count < search->request->count) {
        size_t best = 0;
        uint64_t most = 0;
        for (size_t i = 0; i < search->candidates.columns.count; i++) {
            const uint64_t voxels = hm_gain_sets_count(&prospects, i);
            best = voxels > most ? i : best;
            most = voxels > most ? voxels : most;
        }
        if (most == 0 || (double)most * area < search->request->planning->least_gain) {
            break;
        }
        status = hm_search_offer(search, search->candidates.columns.items[best],
                                 (hm_station){.gain = (double)most * area, .voxels = most}, error);
        status = status == HM_OK ? hm_gain_sets_cover(&prospects, best, error) : status;
    }
    hm_gain_sets_free(&prospects);
    return status;
}
