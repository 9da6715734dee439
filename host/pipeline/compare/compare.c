// The public interface for comparing two maps once.
#include "host/analysis/change/detector.h"
#include "host/analysis/moves/moves.h"

struct hm_clusters {
    hm_differences found;
    double coverage;       // the observed share of the model's surface
    double space_coverage; // the observed share of the open space
    double change_size;    // the edge of the smallest change that those shares are about
};

static hm_status find_clusters(hm_context *context, hm_detector *detector, const hm_compare_options *options,
                               hm_clusters *clusters, hm_error *error) {
    hm_rules rules;
    HM_TRY(hm_rules_from_options(options, &rules, error));
    HM_TRY(hm_detector_update(detector, context, &rules, 1, &clusters->found, error));

    const hm_overlay overlay = hm_detector_overlay(detector);
    HM_TRY(hm_coverage_update(&detector->coverage, context->pool, &overlay, error));
    clusters->coverage = hm_observed_share(&detector->coverage.total);
    clusters->space_coverage = hm_observed_space_share(&detector->coverage.total);
    clusters->change_size = hm_change_size(&overlay);

    return hm_complete_moves(&clusters->found, overlay.model, overlay.map, &rules, error);
}

hm_status hm_compare(hm_context *context, const hm_map *model, const hm_map *map, const hm_compare_options *options,
                     hm_clusters **clusters, hm_error *error) {
    hm_clusters *made = calloc(1, sizeof *made);
    if (!made) {
        return hm_fail_memory(error);
    }

    hm_detector detector = {.model = model, .map = map};
    const hm_status status = find_clusters(context, &detector, options, made, error);
    hm_detector_clear(&detector);
    if (status != HM_OK) {
        hm_clusters_destroy(made);
        return status;
    }

    hm_array_free(&made->found.voxels); // a caller cannot reach them
    *clusters = made;
    return HM_OK;
}

size_t hm_clusters_count(const hm_clusters *clusters) {
    return clusters->found.list.count;
}

const hm_cluster *hm_clusters_at(const hm_clusters *clusters, size_t index) {
    return index < clusters->found.list.count ? &clusters->found.list.items[index].cluster : NULL;
}

double hm_clusters_coverage(const hm_clusters *clusters) {
    return clusters->coverage;
}

double hm_clusters_space_coverage(const hm_clusters *clusters) {
    return clusters->space_coverage;
}

double hm_clusters_change_size(const hm_clusters *clusters) {
    return clusters->change_size;
}

void hm_clusters_destroy(hm_clusters *clusters) {
    if (clusters) {
        hm_differences_free(&clusters->found);
        free(clusters);
    }
}
