// Turns runs of binary point records into batches.
#include "formats/clouds/records.h"

#include <assert.h>
#include <ctype.h>
#include <inttypes.h>

// Large records make smaller batches, so that the buffer stays within this size.
enum { MAX_BATCH_BYTES = 1 << 23 };

hm_status hm_fail_cut_short(uint64_t found, uint64_t declared, hm_error *error) {
    return hm_fail_input(error, "it ends after %" PRIu64 " of its %" PRIu64 " points; copy or export it again", found,
                         declared);
}

int hm_axis_named(const char *name) {
    const int axis = tolower((unsigned char)name[0]) - 'x';
    return axis >= 0 && axis < 3 && name[1] == '\0' ? axis : -1;
}

void hm_batch_from_records(hm_cloud_source *source, const hm_record_layout *layout, const char *records, size_t count,
                           hm_cloud_batch *batch) {
    assert(count <= HM_BATCH_POINTS);
    batch->count = count;
    batch->floats = (hm_points){.data = records,
                                .count = count,
                                .step = (uint32_t)layout->step,
                                .offsets = {layout->offsets[0], layout->offsets[1], layout->offsets[2]}};
    if (hm_is_native_float(layout->types[0]) && hm_is_native_float(layout->types[1]) &&
        hm_is_native_float(layout->types[2])) {
        batch->doubles = NULL;
        return;
    }

    // One axis at a time, so that the type is the same throughout the inner loop.
    for (size_t axis = 0; axis < 3; axis++) {
        for (size_t i = 0; i < count; i++) {
            source->doubles.items[3 * i + axis] =
                hm_scalar_read(layout->types[axis], records + i * layout->step + layout->offsets[axis]);
        }
    }
}

hm_status hm_batch_read_records(hm_cloud_source *source, const hm_record_layout *layout, uint64_t total, uint64_t *done,
                                hm_cloud_batch *batch, hm_error *error) {
    assert(layout->step > 0 && layout->step <= HM_MAX_RECORD_BYTES && *done <= total);
    const uint64_t left = total - *done;
    const uint64_t left_in_file = hm_input_remaining(source->input) / layout->step;
    if (left_in_file < left) {
        return hm_fail_cut_short(*done + left_in_file, total, error);
    }

    const size_t buffer_records = MAX_BATCH_BYTES / layout->step;
    const size_t max_count = buffer_records < HM_BATCH_POINTS ? buffer_records : HM_BATCH_POINTS;
    const size_t count = left < max_count ? left : max_count;
    const size_t size = count * layout->step;
    HM_TRY_ALLOC(hm_array_reserve(&source->bytes, size), error);

    // A pipe shows only now that it is too short.
    size_t got = 0;
    HM_TRY(hm_input_read(source->input, source->bytes.items, size, &got, error));
    if (got < size) {
        return hm_fail_cut_short(*done + got / layout->step, total, error);
    }

    hm_batch_from_records(source, layout, source->bytes.items, count, batch);
    *done += count;
    return HM_OK;
}
