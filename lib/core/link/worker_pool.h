#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::zakotfs {

/// Shares numbered jobs among the calling thread and a set of worker threads.
class WorkerPool {
public:
    using Job = std::function<void(size_t worker, size_t index)>;

    /// `workers` counts the caller, which is worker 0. Profilers show the others by `name`.
    WorkerPool(size_t workers, const char* name);
    ~WorkerPool();

    /// Returns when `job` has run for each index below `count`. It must not throw.
    void run(size_t count, const Job& job);

private:
    void take_jobs(size_t worker, std::unique_lock<std::mutex>& lock);

    std::mutex d_mutex;
    std::condition_variable d_work_ready;
    std::condition_variable d_work_done;
    const Job* d_job = nullptr;
    size_t d_count = 0, d_next = 0, d_done = 0;
    bool d_closing = false;
    std::vector<std::thread> d_helpers;
};

} // namespace gr::zakotfs
