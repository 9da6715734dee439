// Reads binary point records of one size, which PCD, PLY, LAS and PointCloud2 all have.
#ifndef HM_FORMATS_CLOUDS_RECORDS_H
#define HM_FORMATS_CLOUDS_RECORDS_H

#include "formats/clouds/cloud_format.h"
#include "formats/io/scalar.h"

// The largest record that a header may declare.
enum { HM_MAX_RECORD_BYTES = 1 << 20 };

// Where x, y and z lie in a record.
typedef struct hm_record_layout {
    size_t step; // The size of a record in bytes.
    hm_scalar_type types[3];
    uint32_t offsets[3]; // In bytes from the start of the record.
} hm_record_layout;

// Whether a field can be used as a float just as it is stored.
static inline bool hm_is_native_float(hm_scalar_type type) {
    return type.kind == HM_SCALAR_FLOAT && type.size == sizeof(float) && !type.is_big_endian;
}

// The axis, 0 to 2, of a field named x, y or z in either case. It is -1 for any other name.
int hm_axis_named(const char *name);

// Fills a batch from at most HM_BATCH_POINTS records. If they are little-endian float32 the batch is a view of them,
// and otherwise they are converted into the source's doubles.
void hm_batch_from_records(hm_cloud_source *source, const hm_record_layout *layout, const char *records, size_t count,
                           hm_cloud_batch *batch);

// Reads the next batch out of a run of `total` records, of which `done` have been read, and adds its size to `done`.
// The raw records stay in the source's bytes. A file that is too short for all of them is refused at once.
hm_status hm_batch_read_records(hm_cloud_source *source, const hm_record_layout *layout, uint64_t total, uint64_t *done,
                                hm_cloud_batch *batch, hm_error *error);

// Fails with the message for a file that ends after `found` of its `declared` points.
hm_status hm_fail_cut_short(uint64_t found, uint64_t declared, hm_error *error);

#endif
