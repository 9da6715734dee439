// The locate stage of a scan: draws its points into the depth cube, and marks their voxels in the table of hits.
#include <assert.h>
#include <sched.h>

#include "kernels/cpu/state.h"

enum {
    FIRST_HIT_ENTRIES = 1 << 14,
    FIRST_VISIT_ENTRIES = FIRST_HIT_ENTRIES / 16,
    POINTS_PER_TASK = 16 * HM_TILE_POINTS,
    TASKS_PER_WORKER = 4,
    TRIANGLE_TILES_PER_TASK = 256,
    HUGE_PAGE_BYTES = 2 << 20,
    TEXELS_PER_CACHE_LINE = 32
};

// Each task clears one face and a sixth of the tables.
static void clear_scan(void *user, size_t face, size_t end, int worker) {
    (void)end;
    (void)worker;
    const hm_cpu *cpu = user;
    const size_t texels = (size_t)cpu->view.cube.size * (size_t)cpu->view.cube.size;
    memset(cpu->view.cube.least + face * texels, 0xFF, texels * sizeof(uint16_t)); // HM_NO_RAY

    hm_cpu_clear_table(&cpu->hits, face, HM_FACES);
    hm_cpu_clear_table(&cpu->visits, face, HM_FACES);
    if (cpu->view.frame.clearing == HM_BY_RAYS) {
        hm_cpu_clear_table(&cpu->passes, face, HM_FACES);
    }
}

// Lays out the three pyramids of the view's cube in one array.
static hm_status lay_out_cube(hm_cpu *cpu, int size, hm_error *error) {
    hm_cube cube = hm_cube_layout(size);
    const size_t texels = cube.starts[HM_CUBE_LEVELS];
    if (!hm_array_reserve(&cpu->texels, 3 * texels + HM_CUBE_SLACK + HUGE_PAGE_BYTES)) {
        return hm_fail_map_memory(error);
    }

    // `least` begins at the border of a huge page, and `window` at that of a cache line.
    const size_t bytes_to_border = (0 - (uintptr_t)cpu->texels.items) % HUGE_PAGE_BYTES;
    cube.least = cpu->texels.items + bytes_to_border / sizeof(uint16_t);
    cube.window = cube.least + (texels + TEXELS_PER_CACHE_LINE - 1) / TEXELS_PER_CACHE_LINE * TEXELS_PER_CACHE_LINE;
    memset(cube.window + texels, 0, HM_CUBE_SLACK * sizeof *cube.window);

    // The first level of `most` is never used, so it overlaps the end of `window`.
    cube.most = cube.window + texels + HM_CUBE_SLACK - cube.starts[1];
    cpu->view.cube = cube;
    return HM_OK;
}

hm_status hm_cpu_begin_scan(hm_backend *backend, const hm_scan_frame *frame, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    assert(frame->cube_size % HM_CUBE_STEP == 0 && frame->cube_size <= HM_CUBE_MAX_SIZE);

    HM_TRY(lay_out_cube(cpu, frame->cube_size, error));
    HM_TRY(hm_cpu_ready_table(&cpu->hits, FIRST_HIT_ENTRIES, error));
    HM_TRY(hm_cpu_ready_table(&cpu->visits, FIRST_VISIT_ENTRIES, error));
    if (frame->clearing == HM_BY_RAYS) {
        HM_TRY(hm_cpu_ready_table(&cpu->passes, FIRST_HIT_ENTRIES, error));
    }

    cpu->view.frame = *frame;
    cpu->view.has_crossings = false;
    memset(cpu->point_classes, 0, sizeof cpu->point_classes);
    hm_parallel_for(cpu->pool, HM_FACES, 1, clear_scan, cpu);
    return HM_OK;
}

// Lowers the texels of a tile's points to their depths. One lock for each pair of faces costs far less than an atomic
// for each texel.
static void draw_depths(hm_cpu *cpu, const hm_point_tile *tile) {
    uint16_t *cube = cpu->view.cube.least;
    for (int axis = 0; axis < 3; axis++) {
        const int first = tile->firsts[axis], end = tile->ends[axis];
        if (end == 0) {
            continue;
        }

        // To spare a branch, a point without a texel draws on one of level 1, which is filled in later. Each axis has
        // its spare texel in cache lines of its own.
        const uint32_t *texels = tile->texels[axis];
        const uint32_t spare = cpu->view.cube.starts[1] + 2 * TEXELS_PER_CACHE_LINE * (uint32_t)axis;

        // The texels are on their way before the lock is taken.
        for (int i = first; i < end; i++) {
            __builtin_prefetch(&cube[texels[i] < spare ? texels[i] : spare], 1);
        }

        while (atomic_flag_test_and_set_explicit(&cpu->face_locks[axis].is_taken, memory_order_acquire)) {
            sched_yield();
        }
        for (int i = first; i < end; i++) {
            uint16_t *texel = &cube[texels[i] < spare ? texels[i] : spare];
            *texel = (uint16_t)hm_min(*texel, (int)tile->depths[axis][i]);
        }
        atomic_flag_clear_explicit(&cpu->face_locks[axis].is_taken, memory_order_release);
    }
}

// Marks the voxels of a tile's used points. False where the table is too full.
static bool mark_hits(const hm_brick_table *hits, const hm_point_tile *tile, size_t count) {
    // Neighbouring points that fall in one word of the table are gathered into a run, without a branch. A word is named
    // by its brick's key and, in the low three bits, its height. Runs count from 1.
    uint64_t words[HM_TILE_POINTS + 1], bits[HM_TILE_POINTS + 1];
    uint64_t last = 0, gathered = 0;
    size_t runs = 0;
    for (size_t group = 0; group < count; group += 64) {
        for (uint64_t rest = hm_gather_flags(tile->is_new_hit + group); rest != 0; rest &= rest - 1) {
            const size_t i = group + (size_t)hm_lowest_bit(rest);
            const uint64_t word = (uint64_t)tile->nodes[i] << (HM_PLACE_BITS + 3) | tile->voxels[i] >> 6;
            const uint64_t kept = gathered & (0 - (uint64_t)(word == last));

            runs += word != last;
            gathered = kept | (uint64_t)1 << (tile->voxels[i] & 63);
            last = word;
            words[runs] = word;
            bits[runs] = gathered;
        }
    }

    for (size_t run = 1; run <= runs; run++) {
        const size_t likely = hm_table_probe(hits, words[run] >> 3, 0);
        __builtin_prefetch(&hits->bricks[likely]);
        __builtin_prefetch(&hits->masks[8 * likely + (words[run] & 7)]);
    }

    for (size_t run = 1; run <= runs; run++) {
        uint32_t added = 0;
        const uint32_t entry = hm_table_insert(hits, words[run] >> 3, &added);
        if (entry == HM_NO_TABLE_ENTRY) {
            return false;
        }
        hm_table_mark_word(hits, entry, (int)(words[run] & 7), bits[run]);
    }
    return true;
}

typedef struct point_batch {
    hm_cpu *cpu;
    const hm_points *points;
} point_batch;

static void locate_points(void *user, size_t begin, size_t end, int worker) {
    const point_batch *batch = user;
    hm_cpu *cpu = batch->cpu;
    const hm_brick_table hits = cpu->hits;
    hm_point_tile tile;

    for (size_t first = begin; first < end && !cpu->exhausted; first += HM_TILE_POINTS) {
        const size_t count = end - first < HM_TILE_POINTS ? end - first : HM_TILE_POINTS;
        cpu->loops->locate(&cpu->view.frame, batch->points, first, count, &tile);
        for (uint32_t point_class = 0; point_class < HM_POINT_CLASSES; point_class++) {
            cpu->workers[worker].point_classes[point_class] += tile.class_counts[point_class];
        }

        if (cpu->view.frame.clearing == HM_BY_DEPTH) {
            draw_depths(cpu, &tile);
        }
        if (!mark_hits(&hits, &tile, count)) {
            cpu->exhausted = true;
        }
    }
}

// Marks the voxels that the points' rays pass, for a scan that clears by rays.
static void walk_points(void *user, size_t begin, size_t end, int worker) {
    const point_batch *batch = user;
    hm_cpu *cpu = batch->cpu;
    hm_brick_cache *cache = &cpu->workers[worker].passed;
    cache->table = &cpu->passes;

    hm_point_tile tile;
    for (size_t first = begin; first < end && !cpu->exhausted; first += HM_TILE_POINTS) {
        const size_t count = end - first < HM_TILE_POINTS ? end - first : HM_TILE_POINTS;
        cpu->loops->locate(&cpu->view.frame, batch->points, first, count, &tile);
        if (!cpu->loops->walk(&cpu->view.frame, &tile, count, cache)) {
            cpu->exhausted = true;
        }
    }

    // The cache is emptied even if the table is full, so that it is ready for the next task.
    for (uint32_t line = 0; line < HM_CACHED_BRICKS; line++) {
        if (!hm_cache_evict(cache, line)) {
            cpu->exhausted = true;
        }
    }
}

hm_status hm_cpu_add_points(hm_backend *backend, const hm_points *points, uint64_t ticket, hm_error *error) {
    (void)ticket;
    hm_cpu *cpu = (hm_cpu *)backend;
    point_batch batch = {cpu, points};
    if (cpu->view.frame.clearing == HM_BY_RAYS) {
        HM_TRY(hm_cpu_fill_table(cpu, &cpu->passes, points->count, POINTS_PER_TASK, walk_points, &batch, error));
    }

    // Neighbouring rows of a scan share texels and bricks, so long tasks keep the workers out of each other's cache
    // lines.
    const size_t task_multiple = points->count / POINTS_PER_TASK / (TASKS_PER_WORKER * (size_t)cpu->worker_count);
    const size_t grain = POINTS_PER_TASK * (task_multiple > 0 ? task_multiple : 1);
    HM_TRY(hm_cpu_fill_table(cpu, &cpu->hits, points->count, grain, locate_points, &batch, error));

    for (int i = 0; i < cpu->worker_count; i++) {
        for (int point_class = 0; point_class < HM_POINT_CLASSES; point_class++) {
            cpu->point_classes[point_class] += cpu->workers[i].point_classes[point_class];
        }
    }
    return HM_OK;
}

typedef struct triangle_batch {
    hm_cpu *cpu;
    const hm_triangle_tile *tiles;
} triangle_batch;

static void mark_tiles(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const triangle_batch *batch = user;
    hm_marker marker = hm_marker_for(&batch->cpu->hits);
    for (size_t i = begin; i < end && !batch->cpu->exhausted; i++) {
        if (!hm_mark_tile(&batch->tiles[i], &marker)) {
            batch->cpu->exhausted = true;
        }
    }
    hm_marker_flush(&marker);
}

hm_status hm_cpu_add_triangles(hm_backend *backend, const hm_triangle_tile *tiles, size_t count, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    return hm_cpu_fill_table(cpu, &cpu->hits, count, TRIANGLE_TILES_PER_TASK, mark_tiles, &(triangle_batch){cpu, tiles},
                             error);
}
