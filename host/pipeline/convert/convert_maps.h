// Converting and merging maps, from files to a file.
#ifndef HM_HOST_PIPELINE_CONVERT_CONVERT_MAPS_H
#define HM_HOST_PIPELINE_CONVERT_CONVERT_MAPS_H

#include "base/json.h"
#include "host/core/exchange/exchange.h"

typedef struct hm_convert_maps_options {
    const char *const *paths; // maps of any format, or twins; there must be at least one
    size_t path_count;
    hm_exchange_options exchange; // its resolution holds if the first file is a twin
    bool has_resolution;          // the user chose that resolution, and is warned where it does not hold
    const hm_box *forgotten;      // regions to make unknown
    size_t forgotten_count;
    const char *output; // with one of HM_MAP_EXTENSIONS
} hm_convert_maps_options;

// Merges the files at the resolution of the first, and writes the result in the format of the output's extension. Adds
// `file` and the status of the written map to the answer.
hm_status hm_convert_maps(hm_context *context, const hm_convert_maps_options *options, cJSON *answer, hm_error *error);

#endif
