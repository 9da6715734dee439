// Draws a scan's points into the depth cube and the table of hits, and probes the result.
#include "kernels/cpu/state.h"

enum { HIT_PROBES = 48, FIRST_HIT_ENTRIES = 1 << 14, POINTS_PER_TASK = 16 * HM_TILE_POINTS };

// Replaces a table by one with the same contents and at least this many entries.
static hm_status grow_table(hm_hits *table, size_t entries, uint64_t budget_bytes, hm_error *error) {
    for (;; entries *= 2) {
        HM_TRY(hm_grid_check_table(entries, table->bricks ? budget_bytes : UINT64_MAX, error));
        const hm_hits grown = {calloc(entries, sizeof(uint64_t)), calloc(entries * 8, sizeof(uint64_t)),
                               (uint32_t)entries - 1, HIT_PROBES};
        const bool allocated = grown.bricks && grown.masks;
        bool moved = allocated;
        for (uint32_t entry = 0; moved && table->bricks && entry <= table->mask; entry++) {
            moved = hm_hits_move(table, entry, &grown);
        }
        free(moved ? table->bricks : grown.bricks);
        free(moved ? table->masks : grown.masks);
        *table = moved ? grown : *table;
        if (moved || !allocated) {
            return moved ? HM_OK : hm_fail_memory(error);
        }
    }
}

// Marking twice does no harm, so work that overflows its table is simply done again with a larger one.
static hm_status fill_table(hm_cpu *cpu, hm_hits *table, size_t count, size_t grain, hm_range_task *task, void *job,
                            hm_error *error) {
    for (;;) {
        cpu->exhausted = false;
        for (int i = 0; i < cpu->worker_count; i++) {
            memset(cpu->workers[i].fates, 0, sizeof cpu->workers[i].fates);
        }
        hm_parallel_for(cpu->pool, count, grain, task, job);
        if (!cpu->exhausted) {
            return HM_OK;
        }
        HM_TRY(grow_table(table, 4 * ((size_t)table->mask + 1), cpu->view.frame.budget_bytes, error));
    }
}

static void clear_sixth(const hm_hits *table, size_t sixth) {
    const size_t entries = (size_t)table->mask + 1;
    for (size_t entry = entries * sixth / HM_FACES; entry < entries * (sixth + 1) / HM_FACES; entry++) {
        hm_hits_clear(table, (uint32_t)entry);
    }
}

// Each task clears one face and a sixth of the tables.
static void clear_scan(void *user, size_t face, size_t end, int worker) {
    (void)end;
    (void)worker;
    const hm_cpu *cpu = user;
    const size_t texels = (size_t)cpu->view.cube.size * (size_t)cpu->view.cube.size;
    memset(cpu->view.cube.least + face * texels, 0xFF, texels * sizeof(uint16_t));
    clear_sixth(&cpu->hits, face);
    if (cpu->view.frame.way == HM_BY_RAYS) {
        clear_sixth(&cpu->passes, face);
    }
}

hm_status hm_cpu_begin_scan(hm_backend *backend, const hm_scan_frame *frame, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    hm_cube cube = hm_cube_layout(frame->cube_size);
    const size_t texels = cube.starts[HM_CUBE_LEVELS];
    if (!hm_array_reserve(&cpu->least, texels) || !hm_array_reserve(&cpu->most, texels) ||
        !hm_array_reserve(&cpu->window, texels + HM_CUBE_SLACK)) {
        return hm_fail_memory(error);
    }
    if (!cpu->hits.bricks) {
        HM_TRY(grow_table(&cpu->hits, FIRST_HIT_ENTRIES, 0, error));
    }
    if (!cpu->passes.bricks && frame->way == HM_BY_RAYS) {
        HM_TRY(grow_table(&cpu->passes, FIRST_HIT_ENTRIES, 0, error));
    }
    cube.least = cpu->least.items;
    cube.most = cpu->most.items;
    cube.window = cpu->window.items;
    memset(cube.window + texels, 0, HM_CUBE_SLACK * sizeof *cube.window);
    cpu->view.frame = *frame;
    cpu->view.cube = cube;
    memset(cpu->fates, 0, sizeof cpu->fates);
    hm_parallel_for(cpu->pool, HM_FACES, 1, clear_scan, cpu);
    return HM_OK;
}

// The builtin writes through `cube`, which the check cannot see.
static void draw_depths(uint16_t *cube, const hm_point_tile *tile,
                        size_t count) { // NOLINT(readability-non-const-parameter)
    for (int axis = 0; axis < 3; axis++) {
        for (size_t i = 0; i < count; i++) {
            if (tile->texels[axis][i] == HM_NO_TEXEL) {
                continue;
            }
            uint16_t *texel = &cube[tile->texels[axis][i]];
            const uint16_t depth = (uint16_t)tile->depths[axis][i];
            uint16_t found = hm_atomic_load(texel);
            while (depth < found &&
                   !__atomic_compare_exchange_n(texel, &found, depth, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
            }
        }
    }
}

// False where the table is too full.
static bool mark_hits(const hm_hits *hits, const hm_point_tile *tile, size_t count) {
    uint64_t brick = 0;
    uint32_t entry = HM_NO_HIT, added = 0;
    for (size_t i = 0; i < count; i++) {
        if (tile->fates[i] != HM_POINT_USED) {
            continue;
        }
        if (hm_pack_brick(tile->nodes[i], tile->voxels[i] >> 9) != brick) {
            brick = hm_pack_brick(tile->nodes[i], tile->voxels[i] >> 9);
            entry = hm_hits_insert(hits, brick, &added);
        }
        if (entry == HM_NO_HIT) {
            return false;
        }
        hm_hits_mark(hits, entry, tile->voxels[i]);
    }
    return true;
}

typedef struct draw_job {
    hm_cpu *cpu;
    const hm_points *points;
} draw_job;

static void draw_points(void *user, size_t begin, size_t end, int worker) {
    const draw_job *job = user;
    hm_cpu *cpu = job->cpu;
    const hm_hits hits = cpu->hits;
    hm_point_tile tile;
    for (size_t first = begin; first < end && !cpu->exhausted; first += HM_TILE_POINTS) {
        const size_t count = end - first < HM_TILE_POINTS ? end - first : HM_TILE_POINTS;
        cpu->loops->locate(&cpu->view.frame, job->points, first, count, &tile);
        for (uint32_t fate = 0; fate < HM_POINT_FATES; fate++) {
            uint32_t with_fate = 0;
            for (size_t i = 0; i < count; i++) {
                with_fate += tile.fates[i] == fate;
            }
            cpu->workers[worker].fates[fate] += with_fate;
        }
        draw_depths(cpu->view.cube.least, &tile, count);
        if (!mark_hits(&hits, &tile, count)) {
            cpu->exhausted = true;
        }
    }
}

static void walk_points(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const draw_job *job = user;
    hm_cpu *cpu = job->cpu;
    const hm_scan_frame frame = cpu->view.frame;
    const hm_hits passes = cpu->passes;
    hm_marker marker = hm_marker_for(&passes);
    for (size_t i = begin; i < end && !cpu->exhausted; i++) {
        const hm_located_point point =
            hm_locate_point(&frame, hm_point_coordinate(job->points, i, 0), hm_point_coordinate(job->points, i, 1),
                            hm_point_coordinate(job->points, i, 2));
        if (!hm_walk_point(&frame, &point, &marker)) {
            cpu->exhausted = true;
        }
    }
    hm_marker_flush(&marker);
}

hm_status hm_cpu_add_points(hm_backend *backend, const hm_points *points, uint64_t ticket, hm_error *error) {
    (void)ticket;
    hm_cpu *cpu = (hm_cpu *)backend;
    draw_job job = {cpu, points};
    if (cpu->view.frame.way == HM_BY_RAYS) {
        HM_TRY(fill_table(cpu, &cpu->passes, points->count, HM_TILE_POINTS, walk_points, &job, error));
    }
    HM_TRY(fill_table(cpu, &cpu->hits, points->count, POINTS_PER_TASK, draw_points, &job, error));
    for (int i = 0; i < cpu->worker_count; i++) {
        for (int fate = 0; fate < HM_POINT_FATES; fate++) {
            cpu->fates[fate] += cpu->workers[i].fates[fate];
        }
    }
    return HM_OK;
}

typedef struct triangle_job {
    hm_cpu *cpu;
    const hm_triangle_tile *tiles;
} triangle_job;

static void mark_tiles(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const triangle_job *job = user;
    hm_marker marker = hm_marker_for(&job->cpu->hits);
    for (size_t i = begin; i < end && !job->cpu->exhausted; i++) {
        if (!hm_mark_tile(&job->tiles[i], &marker)) {
            job->cpu->exhausted = true;
        }
    }
    hm_marker_flush(&marker);
}

hm_status hm_cpu_add_triangles(hm_backend *backend, const hm_triangle_tile *tiles, size_t count, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    return fill_table(cpu, &cpu->hits, count, 256, mark_tiles, &(triangle_job){cpu, tiles}, error);
}

typedef struct probe_job {
    const hm_cube *cube;
    float *gaps;
} probe_job;

static void probe(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const probe_job *job = user;
    for (size_t i = begin; i < end; i++) {
        job->gaps[i] = hm_probe_gap(job->cube->least, job->cube->size, (int)i);
    }
}

hm_status hm_cpu_survey_scan(hm_backend *backend, hm_scan_survey *survey, hm_error *error) {
    (void)error;
    hm_cpu *cpu = (hm_cpu *)backend;
    probe_job job = {&cpu->view.cube, survey->gaps};
    hm_parallel_for(cpu->pool, HM_PROBES, 48, probe, &job);
    memcpy(survey->fates, cpu->fates, sizeof survey->fates);
    return HM_OK;
}
