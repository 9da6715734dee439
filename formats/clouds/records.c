// Binary point records, which PCD, PLY, LAS and PointCloud2 all have.
#include <inttypes.h>

#include "formats/clouds/cloud_format.h"

enum { MOST_BATCH_BYTES = 1 << 23 };

hm_status hm_fail_cut_short(uint64_t found, uint64_t declared, hm_error *error) {
    return hm_fail_input(error, "it ends after %" PRIu64 " of its %" PRIu64 " points; copy or export it again", found,
                         declared);
}

void hm_batch_from_records(hm_cloud_source *source, const hm_record_layout *layout, const char *records, size_t count,
                           hm_cloud_batch *batch) {
    bool all_floats = true;
    batch->count = count;
    batch->floats = (hm_points){records, count, (uint32_t)layout->step, {0}};
    for (int axis = 0; axis < 3; axis++) {
        const hm_scalar_type type = layout->types[axis];
        all_floats = all_floats && type.kind == 'F' && type.size == 4 && !type.is_big_endian;
        batch->floats.offsets[axis] = layout->offsets[axis];
    }
    batch->doubles = all_floats ? NULL : batch->doubles;
    for (size_t axis = 0; axis < 3 && !all_floats; axis++) {
        for (size_t i = 0; i < count; i++) {
            source->doubles.items[3 * i + axis] =
                hm_scalar_read(layout->types[axis], records + i * layout->step + layout->offsets[axis]);
        }
    }
}

hm_status hm_batch_read_records(hm_cloud_source *source, const hm_record_layout *layout, uint64_t total, uint64_t *done,
                                hm_cloud_batch *batch, hm_error *error) {
    const uint64_t room = hm_input_remaining(source->input) / layout->step, left = total - *done;
    if (room < left) {
        return hm_fail_cut_short(*done + room, total, error);
    }
    const size_t most =
        MOST_BATCH_BYTES / layout->step < HM_BATCH_POINTS ? MOST_BATCH_BYTES / layout->step : HM_BATCH_POINTS;
    const size_t count = left < most ? left : most;
    if (!hm_array_reserve(&source->bytes, count * layout->step)) {
        return hm_fail_memory(error);
    }
    size_t got = 0;
    HM_TRY(hm_input_read(source->input, source->bytes.items, count * layout->step, &got, error));
    if (got < count * layout->step) {
        return hm_fail_cut_short(*done + got / layout->step, total, error);
    }
    hm_batch_from_records(source, layout, source->bytes.items, count, batch);
    *done += count;
    return HM_OK;
}
