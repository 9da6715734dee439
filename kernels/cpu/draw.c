// Draws a scan's points into the depth cube and the table of hits, and probes the result.
#include <sched.h>

#include "kernels/cpu/state.h"

enum { FIRST_HIT_ENTRIES = 1 << 14, POINTS_PER_TASK = 16 * HM_TILE_POINTS, TASKS_PER_WORKER = 4 };

// Each task clears one face and a sixth of the tables.
static void clear_scan(void *user, size_t face, size_t end, int worker) {
    (void)end;
    (void)worker;
    const hm_cpu *cpu = user;
    const size_t texels = (size_t)cpu->view.cube.size * (size_t)cpu->view.cube.size;
    memset(cpu->view.cube.least + face * texels, 0xFF, texels * sizeof(uint16_t));
    hm_cpu_clear_table(&cpu->hits, face, HM_FACES);
    hm_cpu_clear_table(&cpu->visits, face, HM_FACES);
    if (cpu->view.frame.way == HM_BY_RAYS) {
        hm_cpu_clear_table(&cpu->passes, face, HM_FACES);
    }
}

hm_status hm_cpu_begin_scan(hm_backend *backend, const hm_scan_frame *frame, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    hm_cube cube = hm_cube_layout(frame->cube_size);
    const size_t texels = cube.starts[HM_CUBE_LEVELS];
    if (!hm_array_reserve(&cpu->texels, 3 * texels + HM_CUBE_SLACK + (2 << 20))) {
        return hm_fail_memory(error);
    }
    HM_TRY(hm_cpu_ready_table(&cpu->hits, FIRST_HIT_ENTRIES, error));
    HM_TRY(hm_cpu_ready_table(&cpu->visits, FIRST_HIT_ENTRIES / 16, error));
    HM_TRY(frame->way == HM_BY_RAYS ? hm_cpu_ready_table(&cpu->passes, FIRST_HIT_ENTRIES, error) : HM_OK);
    // From the border of a huge page on. The first level of `most` is never used, so it overlaps the end of `window`.
    cube.least = cpu->texels.items + (0 - (uintptr_t)cpu->texels.items) % (2 << 20) / sizeof(uint16_t);
    cube.window = cube.least + (texels + 31) / 32 * 32;
    cube.most = cube.window + texels + HM_CUBE_SLACK - cube.starts[1];
    memset(cube.window + texels, 0, HM_CUBE_SLACK * sizeof *cube.window);
    cpu->view.frame = *frame;
    cpu->view.cube = cube;
    cpu->view.has_crossings = false;
    memset(cpu->point_classes, 0, sizeof cpu->point_classes);
    hm_parallel_for(cpu->pool, HM_FACES, 1, clear_scan, cpu);
    return HM_OK;
}

// One lock for each pair of faces costs far less than an atomic for each texel. The texels are on their way before it
// is taken.
static void draw_depths(hm_cpu *cpu, const hm_point_tile *tile) {
    uint16_t *cube = cpu->view.cube.least;
    for (int axis = 0; axis < 3; axis++) {
        // A point without a texel draws on one of level 1, which is filled in later.
        const uint32_t *texels = tile->texels[axis], spare = cpu->view.cube.starts[1] + 64 * (uint32_t)axis;
        const int first = tile->firsts[axis], end = tile->ends[axis];
        if (end == 0) {
            continue;
        }
        for (int i = first; i < end; i++) {
            __builtin_prefetch(&cube[texels[i] < spare ? texels[i] : spare], 1);
        }
        while (atomic_flag_test_and_set_explicit(&cpu->drawing[axis].is_taken, memory_order_acquire)) {
            sched_yield();
        }
        for (int i = first; i < end; i++) {
            uint16_t *texel = &cube[texels[i] < spare ? texels[i] : spare];
            *texel = (uint16_t)hm_min(*texel, (int)tile->depths[axis][i]);
        }
        atomic_flag_clear_explicit(&cpu->drawing[axis].is_taken, memory_order_release);
    }
}

// Neighbouring points that fall in one word are marked at once. False where the table is too full.
static bool mark_hits(const hm_hits *hits, const hm_point_tile *tile, size_t count) {
    uint64_t words[HM_TILE_POINTS + 1], bits[HM_TILE_POINTS + 1], last = 0, gathered = 0;
    size_t runs = 0;
    for (size_t group = 0; group < count; group += 64) {
        for (uint64_t rest = hm_gather_flags(tile->is_new_hit + group); rest != 0; rest &= rest - 1) {
            const size_t i = group + (size_t)hm_lowest_bit(rest);
            const uint64_t word = (uint64_t)tile->nodes[i] << 12 | tile->voxels[i] >> 6;
            runs += word != last;
            gathered = (gathered & (0 - (uint64_t)(word == last))) | (uint64_t)1 << (tile->voxels[i] & 63);
            words[runs] = last = word, bits[runs] = gathered;
        }
    }
    for (size_t run = 1; run <= runs; run++) {
        const size_t likely = hm_hits_probe(hits, words[run] >> 3, 0);
        __builtin_prefetch(&hits->bricks[likely]);
        __builtin_prefetch(&hits->masks[8 * likely + (words[run] & 7)]);
    }
    for (size_t run = 1; run <= runs; run++) {
        const uint32_t entry = hm_hits_insert(hits, words[run] >> 3, &(uint32_t){0});
        if (entry == HM_NO_HIT) {
            return false;
        }
        hm_hits_mark_word(hits, entry, (int)(words[run] & 7), bits[run]);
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
        for (uint32_t point_class = 0; point_class < HM_POINT_CLASSES; point_class++) {
            cpu->workers[worker].point_classes[point_class] += tile.class_counts[point_class];
        }
        if (cpu->view.frame.way == HM_BY_DEPTH) {
            draw_depths(cpu, &tile);
        }
        if (!mark_hits(&hits, &tile, count)) {
            cpu->exhausted = true;
        }
    }
}

static void walk_points(void *user, size_t begin, size_t end, int worker) {
    const draw_job *job = user;
    hm_cpu *cpu = job->cpu;
    hm_brick_cache *cache = &cpu->workers[worker].passed;
    hm_point_tile tile;
    bool fits = true;
    cache->table = &cpu->passes;
    for (size_t first = begin; first < end && fits && !cpu->exhausted; first += HM_TILE_POINTS) {
        const size_t count = end - first < HM_TILE_POINTS ? end - first : HM_TILE_POINTS;
        cpu->loops->locate(&cpu->view.frame, job->points, first, count, &tile);
        fits = cpu->loops->walk(&cpu->view.frame, &tile, count, cache);
    }
    for (uint32_t line = 0; line < HM_CACHED_BRICKS; line++) {
        fits = hm_cache_evict(cache, line) && fits;
    }
    if (!fits) {
        cpu->exhausted = true;
    }
}

hm_status hm_cpu_add_points(hm_backend *backend, const hm_points *points, uint64_t ticket, hm_error *error) {
    (void)ticket;
    hm_cpu *cpu = (hm_cpu *)backend;
    draw_job job = {cpu, points};
    if (cpu->view.frame.way == HM_BY_RAYS) {
        HM_TRY(hm_cpu_fill_table(cpu, &cpu->passes, points->count, POINTS_PER_TASK, walk_points, &job, error));
    }

    // Neighbouring rows of a scan share texels and bricks, so long tasks keep the workers out of each other's cache
    // lines.
    const size_t tasks_at_once = points->count / POINTS_PER_TASK / (TASKS_PER_WORKER * (size_t)cpu->worker_count);
    const size_t grain = POINTS_PER_TASK * (tasks_at_once > 0 ? tasks_at_once : 1);
    HM_TRY(hm_cpu_fill_table(cpu, &cpu->hits, points->count, grain, draw_points, &job, error));
    for (int i = 0; i < cpu->worker_count; i++) {
        for (int point_class = 0; point_class < HM_POINT_CLASSES; point_class++) {
            cpu->point_classes[point_class] += cpu->workers[i].point_classes[point_class];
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
    return hm_cpu_fill_table(cpu, &cpu->hits, count, 256, mark_tiles, &(triangle_job){cpu, tiles}, error);
}

typedef struct probe_job {
    const hm_cpu *cpu;
    float *gaps;
} probe_job;

static void probe(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const probe_job *job = user;
    for (size_t i = begin; i < end; i++) {
        job->gaps[i] = job->cpu->loops->probe_gap(job->cpu->view.cube.least, job->cpu->view.cube.size, (int)i);
    }
}

hm_status hm_cpu_measure_scan(hm_backend *backend, hm_scan_measurement *survey, hm_error *error) {
    (void)error;
    hm_cpu *cpu = (hm_cpu *)backend;
    probe_job job = {cpu, survey->gaps};
    hm_parallel_for(cpu->pool, HM_PROBES, 48, probe, &job);
    memcpy(survey->point_classes, cpu->point_classes, sizeof survey->point_classes);
    return HM_OK;
}
