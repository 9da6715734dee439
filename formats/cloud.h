// Reading point clouds of any known format, scan by scan and batch by batch. Messages name the file.
#ifndef HM_FORMATS_CLOUD_H
#define HM_FORMATS_CLOUD_H

#include "base/geometry.h"

typedef struct hm_cloud hm_cloud;

typedef struct hm_cloud_scan {
    bool found;    // false after the last scan
    bool has_pose; // without one, the pose is the identity
    hm_pose pose;
} hm_cloud_scan;

// Points as the file has them, invalid ones included. They last until the cloud is next used.
typedef struct hm_cloud_batch {
    size_t count;               // 0 at the end of the scan
    const double (*doubles)[3]; // null where the file holds float32, which is then in `floats`
    hm_points floats;
} hm_cloud_batch;

// The format is told from the content.
hm_status hm_cloud_open(const char *path, hm_cloud **cloud, hm_error *error);
void hm_cloud_close(hm_cloud *cloud);

// Moves on to the next scan, once the one before it has been read to its end.
hm_status hm_cloud_next_scan(hm_cloud *cloud, hm_cloud_scan *scan, hm_error *error);
hm_status hm_cloud_read(hm_cloud *cloud, hm_cloud_batch *batch, hm_error *error);

void hm_cloud_batch_point(const hm_cloud_batch *batch, size_t index, double point[3]);

// Finite, and not the placeholder 0 0 0.
bool hm_is_valid_point(const double point[3]);

#endif
