<abi-corpus version='2.1'>
  <elf-function-symbols>
    <elf-symbol name='pannier_abandon' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_advance_clock' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_claim_complete' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_claim_complete_missing' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_claim_complete_object' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_claim_fail' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_claim_free' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_claim_give_up' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_claim_limit_lock_age' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_claim_wait' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_claim_when_ready' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_clear' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_close' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_commit' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_contains' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_deletion_cause' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_describe' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_erase' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_erase_if' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_erase_many' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_erase_prefix' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_erase_tag' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_for_each' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_future_free' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_future_wait' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_future_when_ready' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get_into' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get_many' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get_or_claim' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get_or_load' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get_stats' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get_stored' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get_through' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get_through_async' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get_ttl' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get_with_token' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_get_with_token_async' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_has_server' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_increment' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_increment_async' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_last_error' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_load' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_maintain' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_open' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_open_with_hook' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_parse_size' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_parse_time' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_planner_add' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_planner_free' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_planner_new' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_planner_write' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_prefetch' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_put' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_put_async' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_put_many' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_put_object' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_release' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_reserve' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_save' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_set_budget' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_set_working_set' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_settings' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_share' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_start_trace' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_stats_json' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_stats_prometheus' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_stop_trace' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_sync' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_sync_async' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_touch' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_touch_async' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='pannier_version' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
  </elf-function-symbols>
  <abi-instr address-size='64' path='&lt;stdin&gt;' language='LANG_C11'>
    <type-decl name='char' size-in-bits='8' id='a84c031d'/>
    <type-decl name='double' size-in-bits='64' id='a0eb0f08'/>
    <enum-decl name='pannier_cause' naming-typedef-id='274bbabd' id='319534e9'>
      <underlying-type type-id='9cac1fee'/>
      <enumerator name='PANNIER_CAUSE_NONE' value='0'/>
      <enumerator name='PANNIER_CAUSE_EVICTED' value='1'/>
      <enumerator name='PANNIER_CAUSE_EXPIRED' value='2'/>
      <enumerator name='PANNIER_CAUSE_REPLACED' value='3'/>
      <enumerator name='PANNIER_CAUSE_ERASED' value='4'/>
      <enumerator name='PANNIER_CAUSE_MAX_ENUM' value='2147483647'/>
    </enum-decl>
    <enum-decl name='pannier_compression' naming-typedef-id='6a1ab8b0' id='fcc6fe14'>
      <underlying-type type-id='9cac1fee'/>
      <enumerator name='PANNIER_COMPRESSION_NONE' value='0'/>
      <enumerator name='PANNIER_COMPRESSION_LZ4' value='1'/>
      <enumerator name='PANNIER_COMPRESSION_MAX_ENUM' value='2147483647'/>
    </enum-decl>
    <enum-decl name='pannier_status' naming-typedef-id='db7150a8' id='037f3dc4'>
      <underlying-type type-id='9cac1fee'/>
      <enumerator name='PANNIER_OK' value='0'/>
      <enumerator name='PANNIER_MISS' value='1'/>
      <enumerator name='PANNIER_KEY_TOO_LARGE' value='2'/>
      <enumerator name='PANNIER_VALUE_TOO_LARGE' value='3'/>
      <enumerator name='PANNIER_BAD_COST' value='4'/>
      <enumerator name='PANNIER_NOT_ADMITTED' value='5'/>
      <enumerator name='PANNIER_PINNED' value='6'/>
      <enumerator name='PANNIER_OUT_OF_MEMORY' value='7'/>
      <enumerator name='PANNIER_BAD_SETTINGS' value='8'/>
      <enumerator name='PANNIER_BAD_ARGUMENT' value='9'/>
      <enumerator name='PANNIER_SYSTEM_ERROR' value='10'/>
      <enumerator name='PANNIER_BAD_TAGS' value='11'/>
      <enumerator name='PANNIER_EXPIRED' value='12'/>
      <enumerator name='PANNIER_CONFLICT' value='13'/>
      <enumerator name='PANNIER_TIMED_OUT' value='14'/>
      <enumerator name='PANNIER_LOAD_FAILED' value='15'/>
      <enumerator name='PANNIER_LOAD_CANCELLED' value='16'/>
      <enumerator name='PANNIER_DEADLOCK' value='17'/>
      <enumerator name='PANNIER_BAD_FILE' value='18'/>
      <enumerator name='PANNIER_LOAD' value='19'/>
      <enumerator name='PANNIER_WAIT' value='20'/>
      <enumerator name='PANNIER_BUFFER_TOO_SMALL' value='21'/>
      <enumerator name='PANNIER_NOT_A_NUMBER' value='22'/>
      <enumerator name='PANNIER_OVERFLOW' value='23'/>
      <enumerator name='PANNIER_UNAVAILABLE' value='24'/>
      <enumerator name='PANNIER_NOT_FLEET_WIDE' value='25'/>
      <enumerator name='PANNIER_STATUS_MAX_ENUM' value='2147483647'/>
    </enum-decl>
    <type-decl name='int' size-in-bits='32' id='95e97e5e'/>
    <type-decl name='long int' size-in-bits='64' id='95e97e5f'/>
    <class-decl name='pannier_bytes' size-in-bits='128' is-struct='yes' naming-typedef-id='5d90bf0d' visibility='default' id='209371de'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='data' type-id='eaa32e2f' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='size' type-id='b59d7dce' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='pannier_entry' size-in-bits='448' is-struct='yes' naming-typedef-id='ecc80b3e' visibility='default' id='e0abc115'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='struct_size' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32'>
        <var-decl name='reserved' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='key' type-id='5d90bf0d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='value' type-id='5d90bf0d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='320'>
        <var-decl name='cost' type-id='a0eb0f08' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='384'>
        <var-decl name='ttl_ms' type-id='9c313c2d' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='pannier_event' size-in-bits='384' is-struct='yes' naming-typedef-id='b1206e72' visibility='default' id='5cd0cbd9'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='struct_size' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32'>
        <var-decl name='kind' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='key' type-id='5d90bf0d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='size' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='256'>
        <var-decl name='cost' type-id='a0eb0f08' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='320'>
        <var-decl name='cause' type-id='274bbabd' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='352'>
        <var-decl name='status' type-id='db7150a8' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='pannier_hook' size-in-bits='192' is-struct='yes' naming-typedef-id='39cee281' visibility='default' id='c7311994'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='struct_size' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32'>
        <var-decl name='kinds' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='call' type-id='cb2679eb' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='context' type-id='eaa32e2f' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='pannier_object' size-in-bits='256' is-struct='yes' naming-typedef-id='f7846fc5' visibility='default' id='2ab4e0a0'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='pointer' type-id='eaa32e2f' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='size' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='deleter' type-id='debb4ee8' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='context' type-id='eaa32e2f' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='pannier_plan_options' size-in-bits='256' is-struct='yes' naming-typedef-id='c2dc93b8' visibility='default' id='9320a799'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='struct_size' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32'>
        <var-decl name='flags' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='overhead' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='contents' type-id='bbc7419a' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='context' type-id='eaa32e2f' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='pannier_plan_summary' size-in-bits='384' is-struct='yes' naming-typedef-id='5ae57db2' visibility='default' id='dee608bf'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='struct_size' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32'>
        <var-decl name='reserved' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='entries' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='values' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='references' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='256'>
        <var-decl name='original_bytes' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='320'>
        <var-decl name='charged_bytes' type-id='9c313c2d' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='pannier_put_options' size-in-bits='512' is-struct='yes' naming-typedef-id='fad2421a' visibility='default' id='d0efb705'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='struct_size' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32'>
        <var-decl name='flags' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='cost' type-id='a0eb0f08' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='ttl_ms' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='tags' type-id='b63b8db5' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='256'>
        <var-decl name='tag_count' type-id='b59d7dce' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='320'>
        <var-decl name='if_value' type-id='b63b8db5' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='384'>
        <var-decl name='content_type' type-id='80f4b756' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='448'>
        <var-decl name='if_token' type-id='9c313c2d' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='pannier_stats' size-in-bits='1856' is-struct='yes' naming-typedef-id='eb687f3d' visibility='default' id='62d88116'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='struct_size' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32'>
        <var-decl name='reserved' type-id='8f92235e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='hits' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='misses' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='hit_bytes' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='256'>
        <var-decl name='cost_saved' type-id='a0eb0f08' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='320'>
        <var-decl name='puts' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='384'>
        <var-decl name='refusals' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='448'>
        <var-decl name='evictions' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='512'>
        <var-decl name='expirations' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='576'>
        <var-decl name='loads' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='640'>
        <var-decl name='load_failures' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='704'>
        <var-decl name='trace_events' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='768'>
        <var-decl name='trace_dropped' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='832'>
        <var-decl name='entries' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='896'>
        <var-decl name='budget' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='960'>
        <var-decl name='bytes' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1024'>
        <var-decl name='key_bytes' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1088'>
        <var-decl name='value_bytes' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1152'>
        <var-decl name='pinned_bytes' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1216'>
        <var-decl name='overhead_bytes' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1280'>
        <var-decl name='fleet_state' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1344'>
        <var-decl name='fleet_lag_ms' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1408'>
        <var-decl name='fleet_queued' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1472'>
        <var-decl name='fleet_hits' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1536'>
        <var-decl name='fleet_misses' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1600'>
        <var-decl name='fleet_sent' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1664'>
        <var-decl name='fleet_received' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1728'>
        <var-decl name='fleet_clears' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1792'>
        <var-decl name='fleet_errors' type-id='9c313c2d' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='pannier_value' size-in-bits='256' is-struct='yes' naming-typedef-id='72503ec7' visibility='default' id='a0ba4d68'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='data' type-id='eaa32e2f' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='size' type-id='b59d7dce' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='opaque' type-id='24ae0315' visibility='default'/>
      </data-member>
    </class-decl>
    <typedef-decl name='__int64_t' type-id='95e97e5f' id='0c9942d2'/>
    <typedef-decl name='__uint32_t' type-id='f0981eeb' id='62f1140c'/>
    <typedef-decl name='__uint64_t' type-id='f0981eec' id='8910171f'/>
    <typedef-decl name='int64_t' type-id='0c9942d2' id='9da381c4'/>
    <typedef-decl name='pannier_bytes' type-id='209371de' id='5d90bf0d'/>
    <typedef-decl name='pannier_cache' type-id='9a3070df' id='659ce124'/>
    <typedef-decl name='pannier_cause' type-id='319534e9' id='274bbabd'/>
    <typedef-decl name='pannier_claim' type-id='64199a85' id='d512bcaa'/>
    <typedef-decl name='pannier_compression' type-id='fcc6fe14' id='6a1ab8b0'/>
    <typedef-decl name='pannier_entry' type-id='e0abc115' id='ecc80b3e'/>
    <typedef-decl name='pannier_entry_callback' type-id='5f563ff0' id='55276d4c'/>
    <typedef-decl name='pannier_event' type-id='5cd0cbd9' id='b1206e72'/>
    <typedef-decl name='pannier_future' type-id='d0b0713c' id='6daabbdd'/>
    <typedef-decl name='pannier_hook' type-id='c7311994' id='39cee281'/>
    <typedef-decl name='pannier_loader' type-id='e6cc0096' id='5cf1bc71'/>
    <typedef-decl name='pannier_object' type-id='2ab4e0a0' id='f7846fc5'/>
    <typedef-decl name='pannier_plan_options' type-id='9320a799' id='c2dc93b8'/>
    <typedef-decl name='pannier_plan_summary' type-id='dee608bf' id='5ae57db2'/>
    <typedef-decl name='pannier_planner' type-id='30c93da9' id='1cac22b2'/>
    <typedef-decl name='pannier_put_options' type-id='d0efb705' id='fad2421a'/>
    <typedef-decl name='pannier_reservation' type-id='d5a2e44b' id='1f2eaa90'/>
    <typedef-decl name='pannier_stats' type-id='62d88116' id='eb687f3d'/>
    <typedef-decl name='pannier_status' type-id='037f3dc4' id='db7150a8'/>
    <typedef-decl name='pannier_value' type-id='a0ba4d68' id='72503ec7'/>
    <typedef-decl name='size_t' type-id='f0981eec' id='b59d7dce'/>
    <typedef-decl name='uint32_t' type-id='62f1140c' id='8f92235e'/>
    <typedef-decl name='uint64_t' type-id='8910171f' id='9c313c2d'/>
    <type-decl name='unnamed-enum-underlying-type-32' is-anonymous='yes' size-in-bits='32' alignment-in-bits='32' id='9cac1fee'/>
    <type-decl name='unsigned int' size-in-bits='32' id='f0981eeb'/>
    <type-decl name='unsigned long int' size-in-bits='64' id='f0981eec'/>
    <array-type-def dimensions='1' type-id='eaa32e2f' size-in-bits='128' id='24ae0315'>
      <subrange length='2' type-id='f0981eec' id='52efc4ef'/>
    </array-type-def>
    <qualified-type-def type-id='a84c031d' const='yes' id='9b45d938'/>
    <pointer-type-def type-id='9b45d938' size-in-bits='64' id='80f4b756'/>
    <qualified-type-def type-id='80f4b756' const='yes' id='b99c00c9'/>
    <pointer-type-def type-id='b99c00c9' size-in-bits='64' id='13956559'/>
    <qualified-type-def type-id='5d90bf0d' const='yes' id='fafee0bd'/>
    <pointer-type-def type-id='fafee0bd' size-in-bits='64' id='b63b8db5'/>
    <qualified-type-def type-id='659ce124' const='yes' id='ebd79334'/>
    <pointer-type-def type-id='ebd79334' size-in-bits='64' id='625c983a'/>
    <qualified-type-def type-id='ecc80b3e' const='yes' id='36536b2e'/>
    <pointer-type-def type-id='36536b2e' size-in-bits='64' id='8951774c'/>
    <qualified-type-def type-id='b1206e72' const='yes' id='dd59cbc2'/>
    <pointer-type-def type-id='dd59cbc2' size-in-bits='64' id='5c5bfe38'/>
    <qualified-type-def type-id='39cee281' const='yes' id='0788a4b1'/>
    <pointer-type-def type-id='0788a4b1' size-in-bits='64' id='771b2001'/>
    <qualified-type-def type-id='f7846fc5' const='yes' id='797a1315'/>
    <pointer-type-def type-id='797a1315' size-in-bits='64' id='7a2c4c2d'/>
    <qualified-type-def type-id='c2dc93b8' const='yes' id='022daf08'/>
    <pointer-type-def type-id='022daf08' size-in-bits='64' id='8feab286'/>
    <qualified-type-def type-id='fad2421a' const='yes' id='8c8a83ca'/>
    <pointer-type-def type-id='8c8a83ca' size-in-bits='64' id='1e0d99a0'/>
    <qualified-type-def type-id='72503ec7' const='yes' id='c5bdfe57'/>
    <pointer-type-def type-id='c5bdfe57' size-in-bits='64' id='c7179ec7'/>
    <pointer-type-def type-id='6b8d57d6' size-in-bits='64' id='5f563ff0'/>
    <pointer-type-def type-id='08e71cb0' size-in-bits='64' id='bbc7419a'/>
    <pointer-type-def type-id='9da381c4' size-in-bits='64' id='cb785ebf'/>
    <pointer-type-def type-id='5d90bf0d' size-in-bits='64' id='5e20b074'/>
    <pointer-type-def type-id='659ce124' size-in-bits='64' id='c07a5f47'/>
    <qualified-type-def type-id='c07a5f47' const='yes' id='f6ff69b4'/>
    <pointer-type-def type-id='f6ff69b4' size-in-bits='64' id='721343ba'/>
    <pointer-type-def type-id='c07a5f47' size-in-bits='64' id='6da43897'/>
    <pointer-type-def type-id='d512bcaa' size-in-bits='64' id='8ccba7d5'/>
    <pointer-type-def type-id='8ccba7d5' size-in-bits='64' id='a399766d'/>
    <pointer-type-def type-id='6a1ab8b0' size-in-bits='64' id='fe24cd8b'/>
    <pointer-type-def type-id='6daabbdd' size-in-bits='64' id='c753ee9a'/>
    <pointer-type-def type-id='c753ee9a' size-in-bits='64' id='7920bf10'/>
    <pointer-type-def type-id='5ae57db2' size-in-bits='64' id='b11a90a7'/>
    <pointer-type-def type-id='1cac22b2' size-in-bits='64' id='877f1d31'/>
    <pointer-type-def type-id='877f1d31' size-in-bits='64' id='681ad181'/>
    <pointer-type-def type-id='1f2eaa90' size-in-bits='64' id='35bde48b'/>
    <pointer-type-def type-id='35bde48b' size-in-bits='64' id='3aeee973'/>
    <pointer-type-def type-id='eb687f3d' size-in-bits='64' id='d4e33c5c'/>
    <pointer-type-def type-id='db7150a8' size-in-bits='64' id='f32ef12d'/>
    <pointer-type-def type-id='72503ec7' size-in-bits='64' id='a62e187e'/>
    <pointer-type-def type-id='b59d7dce' size-in-bits='64' id='78c01427'/>
    <pointer-type-def type-id='9c313c2d' size-in-bits='64' id='5d6479ae'/>
    <pointer-type-def type-id='c5c76c9c' size-in-bits='64' id='b7f9d8e6'/>
    <pointer-type-def type-id='7c2df1ef' size-in-bits='64' id='cb2679eb'/>
    <pointer-type-def type-id='c039af2e' size-in-bits='64' id='debb4ee8'/>
    <pointer-type-def type-id='54646194' size-in-bits='64' id='e6cc0096'/>
    <pointer-type-def type-id='48b5725f' size-in-bits='64' id='eaa32e2f'/>
    <pointer-type-def type-id='eaa32e2f' size-in-bits='64' id='63e171df'/>
    <class-decl name='pannier_cache' is-struct='yes' visibility='default' is-declaration-only='yes' id='9a3070df'/>
    <class-decl name='pannier_claim' is-struct='yes' visibility='default' is-declaration-only='yes' id='64199a85'/>
    <class-decl name='pannier_future' is-struct='yes' visibility='default' is-declaration-only='yes' id='d0b0713c'/>
    <class-decl name='pannier_planner' is-struct='yes' visibility='default' is-declaration-only='yes' id='30c93da9'/>
    <class-decl name='pannier_reservation' is-struct='yes' visibility='default' is-declaration-only='yes' id='d5a2e44b'/>
    <type-decl name='void' id='48b5725f'/>
    <function-decl name='pannier_open' mangled-name='pannier_open' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_open'>
      <parameter type-id='80f4b756'/>
      <parameter type-id='6da43897'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_close' mangled-name='pannier_close' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_close'>
      <parameter type-id='c07a5f47'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='pannier_put' mangled-name='pannier_put' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_put'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='1e0d99a0'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_get' mangled-name='pannier_get' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='a62e187e'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_release' mangled-name='pannier_release' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_release'>
      <parameter type-id='a62e187e'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='pannier_contains' mangled-name='pannier_contains' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_contains'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_erase' mangled-name='pannier_erase' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_erase'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_clear' mangled-name='pannier_clear' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_clear'>
      <parameter type-id='c07a5f47'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_last_error' mangled-name='pannier_last_error' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_last_error'>
      <return type-id='80f4b756'/>
    </function-decl>
    <function-decl name='pannier_describe' mangled-name='pannier_describe' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_describe'>
      <parameter type-id='db7150a8'/>
      <return type-id='80f4b756'/>
    </function-decl>
    <function-decl name='pannier_version' mangled-name='pannier_version' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_version'>
      <return type-id='80f4b756'/>
    </function-decl>
    <function-decl name='pannier_settings' mangled-name='pannier_settings' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_settings'>
      <parameter type-id='625c983a'/>
      <return type-id='80f4b756'/>
    </function-decl>
    <function-decl name='pannier_get_many' mangled-name='pannier_get_many' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get_many'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='b63b8db5'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='a62e187e'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_get_stored' mangled-name='pannier_get_stored' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get_stored'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='a62e187e'/>
      <parameter type-id='fe24cd8b'/>
      <parameter type-id='5d6479ae'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_get_into' mangled-name='pannier_get_into' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get_into'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='78c01427'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_get_with_token' mangled-name='pannier_get_with_token' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get_with_token'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='a62e187e'/>
      <parameter type-id='5d6479ae'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_get_ttl' mangled-name='pannier_get_ttl' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get_ttl'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='5d6479ae'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_share' mangled-name='pannier_share' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_share'>
      <parameter type-id='c7179ec7'/>
      <parameter type-id='a62e187e'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_for_each' mangled-name='pannier_for_each' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_for_each'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='55276d4c'/>
      <parameter type-id='eaa32e2f'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_put_many' mangled-name='pannier_put_many' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_put_many'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='b63b8db5'/>
      <parameter type-id='b63b8db5'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='1e0d99a0'/>
      <parameter type-id='f32ef12d'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_erase_many' mangled-name='pannier_erase_many' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_erase_many'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='b63b8db5'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='78c01427'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_touch' mangled-name='pannier_touch' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_touch'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='9c313c2d'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_increment' mangled-name='pannier_increment' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_increment'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='9da381c4'/>
      <parameter type-id='1e0d99a0'/>
      <parameter type-id='80f4b756'/>
      <parameter type-id='cb785ebf'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_put_object' mangled-name='pannier_put_object' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_put_object'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='7a2c4c2d'/>
      <parameter type-id='1e0d99a0'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_reserve' mangled-name='pannier_reserve' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_reserve'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='1e0d99a0'/>
      <parameter type-id='63e171df'/>
      <parameter type-id='3aeee973'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_commit' mangled-name='pannier_commit' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_commit'>
      <parameter type-id='35bde48b'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_abandon' mangled-name='pannier_abandon' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_abandon'>
      <parameter type-id='35bde48b'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='pannier_erase_tag' mangled-name='pannier_erase_tag' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_erase_tag'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_erase_prefix' mangled-name='pannier_erase_prefix' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_erase_prefix'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='78c01427'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_erase_if' mangled-name='pannier_erase_if' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_erase_if'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='55276d4c'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='78c01427'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_get_or_load' mangled-name='pannier_get_or_load' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get_or_load'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='5cf1bc71'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='9c313c2d'/>
      <parameter type-id='a62e187e'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_get_or_claim' mangled-name='pannier_get_or_claim' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get_or_claim'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='8f92235e'/>
      <parameter type-id='a62e187e'/>
      <parameter type-id='a399766d'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_claim_complete' mangled-name='pannier_claim_complete' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_claim_complete'>
      <parameter type-id='8ccba7d5'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='1e0d99a0'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_claim_complete_object' mangled-name='pannier_claim_complete_object' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_claim_complete_object'>
      <parameter type-id='8ccba7d5'/>
      <parameter type-id='7a2c4c2d'/>
      <parameter type-id='1e0d99a0'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_claim_complete_missing' mangled-name='pannier_claim_complete_missing' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_claim_complete_missing'>
      <parameter type-id='8ccba7d5'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_claim_fail' mangled-name='pannier_claim_fail' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_claim_fail'>
      <parameter type-id='8ccba7d5'/>
      <parameter type-id='80f4b756'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_claim_wait' mangled-name='pannier_claim_wait' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_claim_wait'>
      <parameter type-id='8ccba7d5'/>
      <parameter type-id='9c313c2d'/>
      <parameter type-id='a62e187e'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_claim_when_ready' mangled-name='pannier_claim_when_ready' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_claim_when_ready'>
      <parameter type-id='8ccba7d5'/>
      <parameter type-id='b7f9d8e6'/>
      <parameter type-id='eaa32e2f'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_claim_limit_lock_age' mangled-name='pannier_claim_limit_lock_age' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_claim_limit_lock_age'>
      <parameter type-id='8ccba7d5'/>
      <parameter type-id='9c313c2d'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_claim_give_up' mangled-name='pannier_claim_give_up' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_claim_give_up'>
      <parameter type-id='8ccba7d5'/>
      <parameter type-id='a62e187e'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_claim_free' mangled-name='pannier_claim_free' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_claim_free'>
      <parameter type-id='8ccba7d5'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='pannier_get_through' mangled-name='pannier_get_through' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get_through'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='a62e187e'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_sync' mangled-name='pannier_sync' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_sync'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='9c313c2d'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_has_server' mangled-name='pannier_has_server' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_has_server'>
      <parameter type-id='625c983a'/>
      <return type-id='95e97e5e'/>
    </function-decl>
    <function-decl name='pannier_get_through_async' mangled-name='pannier_get_through_async' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get_through_async'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='7920bf10'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_get_with_token_async' mangled-name='pannier_get_with_token_async' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get_with_token_async'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='7920bf10'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_put_async' mangled-name='pannier_put_async' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_put_async'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='1e0d99a0'/>
      <parameter type-id='7920bf10'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_increment_async' mangled-name='pannier_increment_async' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_increment_async'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='9da381c4'/>
      <parameter type-id='1e0d99a0'/>
      <parameter type-id='80f4b756'/>
      <parameter type-id='7920bf10'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_touch_async' mangled-name='pannier_touch_async' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_touch_async'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='9c313c2d'/>
      <parameter type-id='7920bf10'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_sync_async' mangled-name='pannier_sync_async' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_sync_async'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='9c313c2d'/>
      <parameter type-id='7920bf10'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_future_wait' mangled-name='pannier_future_wait' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_future_wait'>
      <parameter type-id='c753ee9a'/>
      <parameter type-id='9c313c2d'/>
      <parameter type-id='a62e187e'/>
      <parameter type-id='cb785ebf'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_future_when_ready' mangled-name='pannier_future_when_ready' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_future_when_ready'>
      <parameter type-id='c753ee9a'/>
      <parameter type-id='b7f9d8e6'/>
      <parameter type-id='eaa32e2f'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_future_free' mangled-name='pannier_future_free' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_future_free'>
      <parameter type-id='c753ee9a'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='pannier_get_stats' mangled-name='pannier_get_stats' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_get_stats'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='d4e33c5c'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_stats_json' mangled-name='pannier_stats_json' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_stats_json'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='a62e187e'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_stats_prometheus' mangled-name='pannier_stats_prometheus' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_stats_prometheus'>
      <parameter type-id='721343ba'/>
      <parameter type-id='13956559'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='a62e187e'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_deletion_cause' mangled-name='pannier_deletion_cause' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_deletion_cause'>
      <return type-id='274bbabd'/>
    </function-decl>
    <function-decl name='pannier_open_with_hook' mangled-name='pannier_open_with_hook' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_open_with_hook'>
      <parameter type-id='80f4b756'/>
      <parameter type-id='771b2001'/>
      <parameter type-id='6da43897'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_start_trace' mangled-name='pannier_start_trace' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_start_trace'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='80f4b756'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_stop_trace' mangled-name='pannier_stop_trace' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_stop_trace'>
      <parameter type-id='c07a5f47'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_maintain' mangled-name='pannier_maintain' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_maintain'>
      <parameter type-id='c07a5f47'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_set_budget' mangled-name='pannier_set_budget' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_set_budget'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='9c313c2d'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_parse_size' mangled-name='pannier_parse_size' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_parse_size'>
      <parameter type-id='80f4b756'/>
      <parameter type-id='5d6479ae'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_parse_time' mangled-name='pannier_parse_time' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_parse_time'>
      <parameter type-id='80f4b756'/>
      <parameter type-id='5d6479ae'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_advance_clock' mangled-name='pannier_advance_clock' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_advance_clock'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='9c313c2d'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_save' mangled-name='pannier_save' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_save'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='80f4b756'/>
      <parameter type-id='78c01427'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_load' mangled-name='pannier_load' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_load'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='80f4b756'/>
      <parameter type-id='78c01427'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_set_working_set' mangled-name='pannier_set_working_set' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_set_working_set'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='80f4b756'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_prefetch' mangled-name='pannier_prefetch' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_prefetch'>
      <parameter type-id='c07a5f47'/>
      <parameter type-id='5cf1bc71'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='78c01427'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_planner_new' mangled-name='pannier_planner_new' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_planner_new'>
      <parameter type-id='681ad181'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_planner_free' mangled-name='pannier_planner_free' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_planner_free'>
      <parameter type-id='877f1d31'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='pannier_planner_add' mangled-name='pannier_planner_add' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_planner_add'>
      <parameter type-id='877f1d31'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='9c313c2d'/>
      <parameter type-id='a0eb0f08'/>
      <parameter type-id='9c313c2d'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-decl name='pannier_planner_write' mangled-name='pannier_planner_write' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='pannier_planner_write'>
      <parameter type-id='877f1d31'/>
      <parameter type-id='80f4b756'/>
      <parameter type-id='80f4b756'/>
      <parameter type-id='8feab286'/>
      <parameter type-id='b11a90a7'/>
      <return type-id='db7150a8'/>
    </function-decl>
    <function-type size-in-bits='64' id='6b8d57d6'>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='8951774c'/>
      <return type-id='95e97e5e'/>
    </function-type>
    <function-type size-in-bits='64' id='08e71cb0'>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='5e20b074'/>
      <return type-id='95e97e5e'/>
    </function-type>
    <function-type size-in-bits='64' id='c5c76c9c'>
      <parameter type-id='eaa32e2f'/>
      <return type-id='48b5725f'/>
    </function-type>
    <function-type size-in-bits='64' id='7c2df1ef'>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='5c5bfe38'/>
      <return type-id='48b5725f'/>
    </function-type>
    <function-type size-in-bits='64' id='c039af2e'>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='eaa32e2f'/>
      <return type-id='48b5725f'/>
    </function-type>
    <function-type size-in-bits='64' id='54646194'>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='8ccba7d5'/>
      <return type-id='48b5725f'/>
    </function-type>
  </abi-instr>
</abi-corpus>
