// The hallmap program: finds the command, reads its settings, runs it and prints its answer.
#include <math.h>
#include <signal.h>
#include <stdio.h>

#include "host/cli/config.h"
#include "host/cli/flags.h"
#include "host/cli/help.h"
#include "host/cli/print.h"
#include "kernels/cuda/cuda.h"

enum { EXIT_USAGE = 2, EXIT_FINDINGS = 3, EXIT_LOW_COVERAGE = 4, EXIT_DAMAGED = 5 };

// What is prepared for each command before it runs.
enum {
    NEED_NO_CONTEXT = HM_FOR_SERVE | HM_FOR_DOCTOR | HM_FOR_KEYGEN | HM_FOR_REPLAY,
    // These do not wait for a GPU to start, unless they are told to use one.
    RUN_NO_KERNELS = HM_FOR_INFO | HM_FOR_QUERY | HM_FOR_SIMULATE | HM_FOR_ASK | HM_FOR_REHEARSE | HM_FOR_CALIBRATE |
                     HM_FOR_ROUTE | HM_FOR_BACKUP | HM_FOR_CHECK | HM_FOR_REPAIR,
    // These get the clouds of a folder in the folder's place among their operands.
    EXPAND_FOLDERS = HM_FOR_INFO | HM_FOR_MAP | HM_FOR_CONVERT,
    JOIN_MPI = HM_FOR_MAP
};

// All that one run of the program owns. It begins as zeros.
typedef struct program {
    const hm_command *command;
    hm_settings settings;
    hm_operands operands;
    hm_path_list files; // the operands, with their folders expanded
    hm_sensor sensor;
    hm_call call;
} program;

static bool takes_setting(const hm_command *command, hm_setting_id id) {
    return hm_setting_table[id].commands & command->bit;
}

static hm_status complete_settings(hm_settings *settings, hm_error *error) {
    const char *config = hm_text_of(settings, HM_SET_CONFIG);
    if (config) {
        HM_TRY(hm_read_config(config, settings, error));
    }
    return hm_settings_complete(settings, error);
}

static hm_status check_usage(const hm_command *command, const hm_call *call, hm_error *error) {
    const size_t count = call->operand_count;
    if (count < command->fewest_operands || count > command->most_operands) {
        return hm_fail_input(error, "%s takes %s, but was given %zu operand%s; for example: hallmap %s %s",
                             command->name, *command->operands ? command->operands : "only flags", count,
                             count == 1 ? "" : "s", command->name, command->example);
    }

    if (command->check) {
        HM_TRY(command->check(call, error));
    }
    return HM_OK;
}

static hm_status make_context(const hm_command *command, hm_call *call, hm_error *error) {
    hm_context_options options = hm_context_options_from(call->settings);
    if (command->bit & RUN_NO_KERNELS && options.backend == HM_BACKEND_AUTO) {
        options.backend = HM_BACKEND_CPU;
    }

    // The ranks on one machine spread over its GPUs.
    const bool chooses_device =
        call->ranks.count > 1 && options.backend != HM_BACKEND_CPU && !hm_is_given(call->settings, HM_SET_DEVICE);
    int devices = 0;
    if (chooses_device && hm_cuda_count_devices(&devices, NULL) == HM_OK) {
        options.device = call->ranks.on_machine % devices;
    }

    HM_TRY(hm_context_new(&options, &call->context, error));
    if (hm_context_cpu_reason(call->context)) {
        const hm_warnings notes = hm_printed_notes();
        hm_warn(&notes, "running on the CPU: %s", hm_context_cpu_reason(call->context));
    }
    return HM_OK;
}

static hm_status prepare_call(program *state, hm_error *error) {
    const hm_command *command = state->command;
    hm_call *call = &state->call;
    if (command->bit & JOIN_MPI) {
        HM_TRY(hm_ranks_join(&call->ranks, error));
    }
    if (command->bit & EXPAND_FOLDERS) {
        HM_TRY(hm_list_scans(call->operands, call->operand_count, &state->files, error));
        call->operands = (const char *const *)state->files.items;
        call->operand_count = state->files.count;
    }

    // A config file may name a sensor for other commands.
    const char *sensor_name = hm_text_of(call->settings, HM_SET_SENSOR);
    if (sensor_name && takes_setting(command, HM_SET_SENSOR)) {
        HM_TRY(hm_sensor_find(sensor_name, &state->sensor, error));
        call->sensor = &state->sensor;
    }

    call->answer = cJSON_CreateObject();
    HM_TRY_ALLOC(call->answer, error);
    if (!(command->bit & NEED_NO_CONTEXT)) {
        HM_TRY(make_context(command, call, error));
    }
    return HM_OK;
}

// Findings come first, since they hold however little else was observed.
static hm_status choose_exit_status(const hm_command *command, const hm_call *call, int *exit_status, hm_error *error) {
    const hm_settings *settings = call->settings;
    // A config file may hold this setting for other commands.
    const double needed = takes_setting(command, HM_SET_MIN_COVERAGE) ? hm_number_of(settings, HM_SET_MIN_COVERAGE) : 0;
    const double coverage = hm_least_coverage(call->answer);
    if (isnan(coverage) && needed > 0) {
        return hm_fail_input(error, "--min-coverage needs an answer with a coverage, which only a comparison has");
    }

    if (hm_is_on(settings, HM_SET_FAIL_ON_FINDINGS) && hm_count_findings(call->answer) > 0) {
        *exit_status = EXIT_FINDINGS;
    } else if (coverage < needed) {
        *exit_status = EXIT_LOW_COVERAGE;
    } else if (command->bit & (HM_FOR_BACKUP | HM_FOR_CHECK) && cJSON_IsFalse(hm_json_member(call->answer, "sound"))) {
        *exit_status = EXIT_DAMAGED;
    } else {
        *exit_status = EXIT_SUCCESS;
    }
    return HM_OK;
}

static hm_status run_command(program *state, int *exit_status, hm_error *error) {
    const hm_command *command = state->command;
    hm_call *call = &state->call;
    HM_TRY(prepare_call(state, error));
    HM_TRY(command->run(call, error));

    if (call->answer->child) {
        HM_TRY(hm_print_answer(call->answer, hm_is_on(call->settings, HM_SET_JSON), command->print, error));
    }
    return choose_exit_status(command, call, exit_status, error);
}

// Takes the words from the command's name on, and returns the exit status. With EXIT_FAILURE or EXIT_USAGE the error
// has the reason.
static int dispatch(program *state, int count, char **words, hm_error *error) {
    if (hm_find_command(words[0], &state->command, error) != HM_OK ||
        hm_read_flags(state->command->bit, count - 1, words + 1, &state->settings, &state->operands, error) != HM_OK) {
        return EXIT_USAGE;
    }
    if (hm_is_on(&state->settings, HM_SET_HELP)) {
        hm_print_help(state->command);
        return EXIT_SUCCESS;
    }
    if (complete_settings(&state->settings, error) != HM_OK) {
        return EXIT_FAILURE;
    }

    state->call = (hm_call){
        .settings = &state->settings, .operands = state->operands.items, .operand_count = state->operands.count};
    if (check_usage(state->command, &state->call, error) != HM_OK) {
        return EXIT_USAGE;
    }

    int exit_status = EXIT_SUCCESS;
    if (run_command(state, &exit_status, error) != HM_OK) {
        return EXIT_FAILURE;
    }
    return exit_status;
}

static int run_program(int count, char **words) {
    signal(SIGXFSZ, SIG_IGN); // a file that grows too large is then an error like a full disk

    program state = {0};
    hm_error error;
    const int exit_status = dispatch(&state, count, words, &error);
    if (exit_status == EXIT_FAILURE || exit_status == EXIT_USAGE) {
        hm_print_note("error", error.message);
    }

    cJSON_Delete(state.call.answer);
    hm_context_destroy(state.call.context);
    hm_path_list_free(&state.files);
    hm_array_free(&state.operands);
    hm_settings_free(&state.settings);
    hm_ranks_leave(exit_status);
    return exit_status;
}

static bool asks_for_help(const char *word) {
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0;
}

int main(int count, char **words) {
    if (count < 2) {
        hm_print_overview(stderr);
        return EXIT_USAGE;
    }
    if (strcmp(words[1], "--version") == 0) {
        puts("hallmap " HM_VERSION);
        return EXIT_SUCCESS;
    }
    if (!asks_for_help(words[1])) {
        return run_program(count - 1, words + 1);
    }

    if (count == 2) {
        hm_print_overview(stdout);
        return EXIT_SUCCESS;
    }
    // `hallmap help map` means `hallmap map --help`.
    char help_flag[] = "--help";
    return run_program(2, (char *[]){words[2], help_flag});
}
