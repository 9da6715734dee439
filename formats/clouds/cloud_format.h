// The interface between cloud.c and the reader of one cloud format.
//
// To add a format, define an hm_cloud_format, declare it below, and put it into the list in cloud.c. A reader's
// messages do not name the file.
#ifndef HM_FORMATS_CLOUDS_CLOUD_FORMAT_H
#define HM_FORMATS_CLOUDS_CLOUD_FORMAT_H

#include "formats/clouds/cloud.h"
#include "formats/io/input.h"

// The largest number of points in a batch.
enum { HM_BATCH_POINTS = 1 << 17 };

// An open file with the buffers that every reader needs. It belongs to cloud.c.
typedef struct hm_cloud_source {
    const char *path;
    const hm_cloud_options *options; // Never null.
    hm_input *input;
    void *state;              // The reader's `state_size` bytes, which begin as zeros.
    uint64_t scans;           // The number of scans found so far.
    hm_bytes bytes;           // A buffer for the reader to use as it likes.
    HM_ARRAY(double) doubles; // Room for x, y and z of HM_BATCH_POINTS points.
} hm_cloud_source;

// How many scans a format's files hold, and so when its `next_scan` is called.
typedef enum hm_scan_access {
    HM_ONE_SCAN,         // It is called once, and need not set `found`.
    HM_SEQUENTIAL_SCANS, // It is called only when the current scan has been read to its end.
    HM_SKIPPABLE_SCANS   // It may be called at any time.
} hm_scan_access;

typedef struct hm_cloud_format {
    size_t state_size;
    hm_scan_access access;
    // Whether a file that begins with these bytes is of this format.
    bool (*recognises)(const char *start, size_t size);
    // Describes the next scan, which comes with no origin and with the identity as its pose.
    hm_status (*next_scan)(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error);
    // Fills the next batch, which comes empty and with `doubles` pointing at the source's.
    hm_status (*read)(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error);
    // Frees what the state owns. It may be null.
    void (*close)(void *state);
} hm_cloud_format;

extern const hm_cloud_format hm_e57_format, hm_las_format, hm_ply_format, hm_pcd_format, hm_recording_format,
    hm_depth_image_format, hm_ptx_format, hm_xyz_format;

#endif
