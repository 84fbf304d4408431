#include "air.h"

#include "sample_kernels.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstring>
#include <stdexcept>
#include <string_view>

namespace gr::zakotfs::sim {
namespace {

constexpr std::string_view signature = "zakotfs air 1\n";

double host_seconds() {
    const auto since_boot = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(since_boot).count();
}

/// Joining small packets keeps the log short, since a receiver looks through all that is queued.
bool can_join(const Emission& first, const Emission& second) {
    constexpr int64_t longest = 8192;
    return first.leads_into(second) && first.position + first.count == second.position &&
           first.count + second.count <= longest;
}

} // namespace

struct Air::Log {
    char signature[16];
    double origin;    ///< host seconds at which now() was 0
    double last_used; ///< host seconds
    double forgotten_until;
    uint64_t oldest, newest, samples_written;
    Emission emissions[emission_capacity];
    Word words[sample_capacity];
};

Air::Air(const std::string& path) {
    if (!path.empty())
        open_file(path);
    const int sharing = d_file < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED;
    void* memory = mmap(nullptr, sizeof(Log), PROT_READ | PROT_WRITE, sharing, d_file, 0);
    if (memory == MAP_FAILED) {
        if (d_file >= 0)
            close(d_file);
        throw std::runtime_error("zakotfs_sim: cannot map memory for the air");
    }
    d_log = static_cast<Log*>(memory);

    const std::lock_guard guard(*this);
    const double host = host_seconds();
    // A clock that has gone back means that the file is from before the last boot.
    if (d_log->origin == 0 || d_log->last_used > host) {
        d_log->origin = host;
        d_log->forgotten_until = 0;
        d_log->oldest = d_log->newest;
    }
    d_log->last_used = host;
}

void Air::open_file(const std::string& path) {
    const auto fail = [&](const std::string& cause) {
        if (d_file >= 0)
            close(d_file);
        throw std::invalid_argument("zakotfs_sim: air=" + path + ": " + cause);
    };
    d_file = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    struct stat status {};
    if (d_file < 0 || flock(d_file, LOCK_EX) != 0 || fstat(d_file, &status) != 0)
        fail(std::strerror(errno));
    if (!S_ISREG(status.st_mode))
        fail("it is not a plain file");
    if (status.st_size == 0) {
        // Blocks are claimed now, because a mapped page that finds the disk full kills the process.
        const int error = posix_fallocate(d_file, 0, sizeof(Log));
        if (error != 0 || pwrite(d_file, signature.data(), signature.size(), 0) < 0) {
            const std::string cause = std::strerror(error != 0 ? error : errno);
            fail(ftruncate(d_file, 0) == 0 ? cause : cause + "; delete the file");
        }
    } else {
        std::string found(signature.size(), '\0');
        if (pread(d_file, found.data(), found.size(), 0) < 0 || found != signature ||
            status.st_size != static_cast<off_t>(sizeof(Log)))
            fail("it is not an air file of version 1; name a file that does not exist");
    }
    flock(d_file, LOCK_UN);
}

Air::~Air() {
    munmap(d_log, sizeof(Log));
    if (d_file >= 0)
        close(d_file);
}

void Air::lock() {
    d_mutex.lock();
    if (d_file < 0 || flock(d_file, LOCK_EX | LOCK_NB) == 0)
        return;
    const double began = host_seconds();
    while (flock(d_file, LOCK_EX) != 0 && errno == EINTR) {
    }
    d_locked_out = d_locked_out + (host_seconds() - began);
}

void Air::unlock() {
    if (d_file >= 0)
        flock(d_file, LOCK_UN);
    d_mutex.unlock();
}

double Air::now() const { return host_seconds() - d_log->origin; }

void Air::add(Emission emission, const Word* words) {
    Log& log = *d_log;
    emission.position = log.samples_written;
    log.samples_written += emission.count;
    for (; log.oldest < log.newest; ++log.oldest) {
        const Emission& old = this->emission(log.oldest);
        if (log.newest - log.oldest < emission_capacity &&
            log.samples_written - old.position <= sample_capacity)
            break;
        log.forgotten_until = std::max(log.forgotten_until, old.end());
    }
    const uint64_t place = emission.position % sample_capacity;
    const auto before_end = std::min<uint64_t>(emission.count, sample_capacity - place);
    std::copy_n(words, before_end, log.words + place);
    std::copy(words + before_end, words + emission.count, log.words);
    Emission& last = log.emissions[(log.newest - 1) % emission_capacity];
    if (log.oldest < log.newest && can_join(last, emission))
        last.count += emission.count;
    else
        log.emissions[log.newest++ % emission_capacity] = emission;
    log.last_used = host_seconds();
}

void Air::cut_off(uint64_t number, double time) {
    if (number < d_log->oldest || number >= d_log->newest)
        return;
    Emission& emission = d_log->emissions[number % emission_capacity];
    const auto sent = static_cast<int64_t>(time * emission.rate) - emission.first;
    emission.count = std::clamp<int64_t>(sent, 0, emission.count);
}

uint64_t Air::oldest() const { return d_log->oldest; }

uint64_t Air::newest() const { return d_log->newest; }

double Air::forgotten_until() const { return d_log->forgotten_until; }

const Emission& Air::emission(uint64_t number) const {
    return d_log->emissions[number % emission_capacity];
}

void Air::read(const Emission& emission, int64_t from, int64_t count, Sample* samples) const {
    const uint64_t place = (emission.position + from) % sample_capacity;
    const auto before_end = std::min<uint64_t>(count, sample_capacity - place);
    dequantize(d_log->words + place, before_end, samples);
    dequantize(d_log->words, count - before_end, samples + before_end);
}

} // namespace gr::zakotfs::sim
