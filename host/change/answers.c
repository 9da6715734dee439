// The fields of a cluster.
#include "host/change/answers.h"

#include "host/map/answers.h"

static bool add_cluster(cJSON *list, const hm_cluster *cluster) {
    cJSON *json = hm_json_add_object(list, NULL);
    return hm_json_add_text(json, "kind", cluster->kind == HM_EXCEEDING ? "exceeding" : "missing") &&
           hm_json_add_point(json, "centroid", cluster->centroid) && hm_json_add_point(json, "min", cluster->min) &&
           hm_json_add_point(json, "max", cluster->max) &&
           hm_json_add_number(json, "volume", round(cluster->volume * 1e12) / 1e12) &&
           hm_json_add_number(json, "voxels", (double)cluster->voxels);
}

hm_status hm_answer_compare(hm_context *context, const hm_map *model, const hm_map *map,
                            const hm_compare_options *options, cJSON *answer, hm_error *error) {
    hm_clusters *clusters = NULL;
    HM_TRY(hm_compare(context, model, map, options, &clusters, error));
    cJSON *list = hm_json_add_array(answer, "clusters");
    bool added = list != NULL;
    for (size_t i = 0; i < hm_clusters_count(clusters); i++) {
        added = added && add_cluster(list, hm_clusters_at(clusters, i));
    }
    hm_clusters_destroy(clusters);
    return added ? HM_OK : hm_fail_memory(error);
}
