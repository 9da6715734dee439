// Appends to a temporary file, and reads back from it.
#include "host/analysis/pose_graph/spool.h"

#include <unistd.h>

#include "formats/io/output.h"

static const char *temporary_folder(void) {
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : "/tmp";
}

static hm_status fail_spool(hm_error *error) {
    return hm_fail_system(error, "%s: cannot keep the scans' samples there; set TMPDIR to another folder",
                          temporary_folder());
}

static hm_status open_spool(hm_spool *spool, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/hallmap-samples-XXXXXX", temporary_folder()));
    spool->file = mkstemp(path.text);
    if (spool->file < 0) {
        return fail_spool(error);
    }

    spool->is_open = true;
    unlink(path.text);
    return HM_OK;
}

void hm_spool_close(hm_spool *spool) {
    if (spool->is_open) {
        close(spool->file);
    }
    *spool = (hm_spool){0};
}

hm_status hm_spool_write(hm_spool *spool, const hm_coordinates *points, hm_spooled_points *place, hm_error *error) {
    if (!spool->is_open) {
        HM_TRY(open_spool(spool, error));
    }

    const hm_span bytes = {points->items, points->count * sizeof *points->items};
    if (!hm_write_all(spool->file, &bytes, 1)) {
        return fail_spool(error);
    }
    *place = (hm_spooled_points){spool->bytes, points->count};
    spool->bytes += bytes.size;
    return HM_OK;
}

hm_status hm_spool_read(const hm_spool *spool, const hm_spooled_points *place, hm_coordinates *points,
                        hm_error *error) {
    HM_TRY_ALLOC(hm_array_resize(points, place->floats), error);

    const size_t size = place->floats * sizeof *points->items;
    for (size_t done = 0; done < size;) {
        const ssize_t got =
            pread(spool->file, (char *)points->items + done, size - done, (off_t)(place->offset + done));
        if (got <= 0) {
            return fail_spool(error);
        }
        done += (size_t)got;
    }
    return HM_OK;
}
