// The calls of a cache that has a fleet. Each does what its namesake in ops/ does, and tells the
// fleet; or leaves the decision to the fleet's server.
#ifndef PANNIER_ENGINE_FLEET_CALLS_H_
#define PANNIER_ENGINE_FLEET_CALLS_H_

#include <chrono>
#include <cstddef>
#include <functional>
#include <span>
#include <string_view>

#include "engine/fleet/fleet.h"

namespace pannier {

// Whether a put with these options is for a server to decide.
bool IsJudgedByServer(Fleet& fleet, const PutOptions& options);

Status Put(Fleet& fleet, std::string_view key, std::string_view value,
           const PutOptions& options) noexcept;
Status Put(Fleet& fleet, std::string_view key, const Object& object,
           const PutOptions& options) noexcept;
size_t PutMany(Fleet& fleet, std::span<const std::string_view> keys,
               std::span<const std::string_view> values, const PutOptions& options,
               std::span<Status> statuses) noexcept;

// Runs a put of any kind, and publishes what it has left under the key.
Status PutAndPublish(Fleet& fleet, std::string_view key,
                     const std::function<Status()>& put) noexcept;

bool Erase(Fleet& fleet, HashedKey key) noexcept;
size_t EraseMany(Fleet& fleet, std::span<const std::string_view> keys) noexcept;
void EraseTag(Fleet& fleet, std::string_view tag) noexcept;
size_t ErasePrefix(Fleet& fleet, std::string_view prefix);
void Clear(Fleet& fleet) noexcept;

// The first two follow a local get, which has been counted. In the first it has missed.
Future GetFromSecondTier(Fleet& fleet, std::string_view key) noexcept;
Future GetWithTokenFromServer(Fleet& fleet, std::string_view key) noexcept;
Future PutAsync(Fleet& fleet, std::string_view key, std::string_view value,
                const PutOptions& options) noexcept;
Future IncrementAsync(Fleet& fleet, std::string_view key, int64_t delta, const PutOptions& options,
                      std::string_view prefix) noexcept;
Future TouchAsync(Fleet& fleet, std::string_view key, Nanos lifetime) noexcept;
Future SyncAsync(Fleet& fleet, std::chrono::milliseconds limit) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLEET_CALLS_H_
