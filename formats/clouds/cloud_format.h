// What a cloud format provides to cloud.c. Its messages do not name the file.
#ifndef HM_FORMATS_CLOUDS_CLOUD_FORMAT_H
#define HM_FORMATS_CLOUDS_CLOUD_FORMAT_H

#include "formats/clouds/cloud.h"
#include "formats/io/input.h"
#include "formats/io/scalar.h"

enum { HM_BATCH_POINTS = 1 << 17 };

typedef struct hm_cloud_source {
    const char *path;
    const hm_cloud_options *options;
    hm_input *input;
    void *state;              // `state_size` zeroed bytes for the format
    uint64_t scans;           // that have been begun
    hm_bytes bytes;           // for the format to read into
    HM_ARRAY(double) doubles; // room for the x y z of HM_BATCH_POINTS points
} hm_cloud_source;

typedef enum hm_scan_count {
    HM_ONE_SCAN,          // next_scan is called once, and need not set `found`
    HM_SCANS_IN_SEQUENCE, // next_scan is called only after the scan before has been read to its end
    HM_SCANS_AT_WILL      // it may be called at any time
} hm_scan_count;

typedef struct hm_cloud_format {
    size_t state_size;
    hm_scan_count scans;
    // From the file's first bytes.
    bool (*recognises)(const char *start, size_t size);
    // The scan comes with no origin, the identity as its pose, and not found.
    hm_status (*next_scan)(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error);
    // The batch comes empty, with `doubles` pointing at the source's.
    hm_status (*read)(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error);
    // Frees what the state owns. May be null.
    void (*close)(void *state);
} hm_cloud_format;

extern const hm_cloud_format hm_e57_format, hm_las_format, hm_ply_format, hm_pcd_format, hm_recording_format,
    hm_depth_image_format, hm_ptx_format, hm_xyz_format;

// Binary records of one size, with x, y and z at fixed offsets.
typedef struct hm_record_layout {
    size_t step;
    hm_scalar_type types[3];
    uint32_t offsets[3];
} hm_record_layout;

// Gives a batch of at most HM_BATCH_POINTS records: a view of them where they are float32, and otherwise doubles.
void hm_batch_from_records(hm_cloud_source *source, const hm_record_layout *layout, const char *records, size_t count,
                           hm_cloud_batch *batch);
// Reads the next batch of a run of `total` such records, and adds it to `done`. Refuses at once a file that is too
// short.
hm_status hm_batch_read_records(hm_cloud_source *source, const hm_record_layout *layout, uint64_t total, uint64_t *done,
                                hm_cloud_batch *batch, hm_error *error);

hm_status hm_fail_cut_short(uint64_t found, uint64_t declared, hm_error *error);

#endif
