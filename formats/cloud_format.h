// What a cloud format provides to cloud.c. Its messages do not name the file.
#ifndef HM_FORMATS_CLOUD_FORMAT_H
#define HM_FORMATS_CLOUD_FORMAT_H

#include "formats/cloud.h"
#include "formats/input.h"

enum { HM_BATCH_POINTS = 1 << 17 };

typedef struct hm_cloud_source {
    hm_input *input;
    void *state;              // `state_size` zeroed bytes for the format
    uint64_t scans;           // that have been begun
    hm_bytes bytes;           // for the format to read into
    HM_ARRAY(double) doubles; // room for the x y z of HM_BATCH_POINTS points
} hm_cloud_source;

typedef struct hm_cloud_format {
    size_t state_size;
    // From the file's first bytes.
    bool (*recognises)(const char *start, size_t size);
    // The scan comes without a pose and not found.
    hm_status (*next_scan)(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error);
    // The batch comes empty, with `doubles` pointing at the source's.
    hm_status (*read)(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error);
    // Frees what the state owns. May be null.
    void (*close)(void *state);
} hm_cloud_format;

extern const hm_cloud_format hm_pcd_format, hm_xyz_format;

#endif
